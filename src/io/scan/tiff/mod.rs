//! TIFF pages and stacks. Labels are the stored values, however the file wants them displayed.

mod description;
mod directory;
mod page;

use super::{Line, Rule, Sink, Wanted, can_hold};
use crate::error::{Error, FileContext, Result};
use description::Claim;
use directory::{Read, TiffFile};
use itertools::iproduct;
use page::{Compression, Page, is_thumbnail};
use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

const MOST_PAGES: usize = 1 << 20;
const IMAGE_DESCRIPTION: u16 = 270;

pub(super) struct Stack<'a> {
    path: &'a Path,
    file: TiffFile,
    /// The offsets of the pages' directories, without thumbnails.
    directories: Vec<u64>,
    first: Page,
    /// ImageJ and tifffile may describe only the first page of a stack, and let the data of this many follow it.
    packed_pages: Option<usize>,
    /// What the file calls its planes, if that is not slices.
    pub other_name: Option<&'static str>,
}

fn refusal(path: &Path, cause: String) -> Error {
    Error::Input(format!("{} is not a readable TIFF: {cause}", path.display()))
}

/// Where a page's pixels lie in the upright picture, whose y runs upwards.
struct Placement {
    /// For the page's columns and rows: the axis that each runs along, whether backwards, and how many there are.
    along: [(usize, bool, usize); 2],
}

impl Placement {
    fn of(page: &Page) -> Self {
        let [columns, rows] = match page.orientation {
            2 => [(0, true), (1, true)],
            3 => [(0, true), (1, false)],
            4 => [(0, false), (1, false)],
            5 => [(1, true), (0, false)],
            6 => [(1, true), (0, true)],
            7 => [(1, false), (0, true)],
            8 => [(1, false), (0, false)],
            _ => [(0, false), (1, true)],
        };
        Self { along: [(columns.0, columns.1, page.size[0]), (rows.0, rows.1, page.size[1])] }
    }

    fn counts(&self) -> [usize; 2] {
        let [(axis, _, columns), (_, _, rows)] = self.along;
        if axis == 0 { [columns, rows] } else { [rows, columns] }
    }

    /// The axis and the voxels of a range of columns, for 0, or of rows, for 1.
    fn voxels(&self, which: usize, Range { start, end }: Range<usize>) -> (usize, Range<usize>) {
        let (axis, is_backwards, count) = self.along[which];
        (axis, if is_backwards { count - end..count - start } else { start..end })
    }

    fn is_wanted(&self, wanted: &Wanted, which: usize, range: Range<usize>) -> bool {
        let (axis, voxels) = self.voxels(which, range);
        wanted.any_in(axis, voxels)
    }

    /// Hands over the labels of a row, from a column on.
    fn deliver(&self, [column, row, z]: [usize; 3], values: &mut [f64], sink: Sink) {
        let ((axis, along), (other, across)) =
            (self.voxels(0, column..column + values.len()), self.voxels(1, row..row + 1));
        let mut start = [z; 3];
        (start[axis], start[other]) = (along.start, across.start);
        if self.along[0].1 {
            values.reverse();
        }
        sink(Line { start, axis, values, default: Rule::None });
    }
}

impl<'a> Stack<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let file = std::fs::File::open(path).reading_input(path)?;
        TiffFile::new(file).and_then(|file| Self::survey(path, file)).map_err(|cause| refusal(path, cause))
    }

    /// Compares the pages with what the description claims.
    fn survey(path: &'a Path, file: TiffFile) -> Read<Self> {
        let (mut offset, mut seen, mut directories) = (file.first_directory, HashSet::new(), Vec::new());
        while offset != 0 {
            if !seen.insert(offset) || seen.len() > MOST_PAGES {
                return Err(format!("its pages form a loop, or are more than {MOST_PAGES}"));
            }
            let directory = file.directory(offset)?;
            directories.extend((!is_thumbnail(&directory)?).then_some(offset));
            offset = directory.next;
        }
        if directories.is_empty() {
            directories.push(file.first_directory);
        }
        let first = Page::new(&file, &file.directory(directories[0])?)?;
        for (number, &offset) in directories.iter().enumerate().skip(1) {
            let page = Page::new(&file, &file.directory(offset)?)?;
            if (page.size, Placement::of(&page).counts()) != (first.size, Placement::of(&first).counts()) {
                return Err(format!("page {} is of another size than the first", number + 1));
            }
        }
        let (description, own_name) =
            (file.directory(directories[0])?.text(IMAGE_DESCRIPTION)?, path.file_name().unwrap_or_default());
        let shape = [first.size[1], first.size[0], first.samples].map(|count| count as u64);
        let claim = Claim::read(&description, shape, &own_name.to_string_lossy())?;
        let (planes, claimed) = (directories.len() * first.size[2], claim.as_ref().map_or(0, |claim| claim.planes));
        let packed_pages = match claimed as usize {
            claimed if claimed > MOST_PAGES => return Err(format!("it has more than {MOST_PAGES} pages")),
            claimed if claimed <= planes.max(1) => None,
            claimed if planes == 1 && Self::has_room(&file, &first, directories[0], claimed)? => Some(claimed),
            claimed => return Err(format!("it is cut short, and holds {planes} of its {claimed} pages")),
        };
        Ok(Self { path, file, directories, first, packed_pages, other_name: claim.and_then(|claim| claim.other_name) })
    }

    /// Whether the data of this many pages can follow the first one's.
    fn has_room(file: &TiffFile, page: &Page, directory: u64, pages: usize) -> Read<bool> {
        let (start, bytes) =
            (page.chunks(&file.directory(directory)?)?[0].0, page.row_bytes(page.size[0]) * page.size[1]);
        let is_plain = page.compression == Compression::None && page.chunk[0] == page.size[0];
        Ok(is_plain && start.saturating_add((pages * bytes) as u64) <= file.length)
    }

    pub fn counts(&self) -> [usize; 3] {
        let [width, height] = Placement::of(&self.first).counts();
        [width, height, self.packed_pages.unwrap_or(self.directories.len() * self.first.size[2])]
    }

    /// Reads the wanted strips or tiles. The first page lies at `first_z`.
    pub fn read(&self, first_z: usize, wanted: &Wanted, sink: Sink) -> Result<()> {
        let (depth, mut unwritten) = (self.first.size[2], 0);
        let pages = (first_z..first_z + self.counts()[2]).step_by(depth).enumerate();
        for (number, z) in pages.filter(|&(_, z)| wanted.any_in(2, z..z + depth)) {
            let read = match self.packed_pages {
                Some(_) => self.read_packed(number, z, wanted, sink),
                None => self.read_page((self.directories[number], z), &mut unwritten, wanted, sink),
            };
            read.map_err(|cause| refusal(self.path, cause))?;
        }
        Ok(())
    }

    /// `unwritten` counts the voxels of empty chunks, which cost a file nothing.
    fn read_page(&self, (offset, z): (u64, usize), unwritten: &mut u128, wanted: &Wanted, sink: Sink) -> Read<()> {
        let directory = self.file.directory(offset)?;
        let page = &Page::new(&self.file, &directory)?;
        let (placement, chunks, mut values) = (Placement::of(page), page.chunks(&directory)?, Vec::new());
        let empty = chunks.iter().filter(|chunk| chunk.0 == 0 || chunk.1 == 0).count();
        *unwritten += empty as u128 * page.chunk.iter().product::<usize>() as u128;
        if !can_hold(self.file.length, *unwritten) {
            return Err(format!(
                "its empty tiles claim {unwritten} values, which its {} bytes cannot hold",
                self.file.length
            ));
        }
        let cuts = |a: usize| {
            (0..page.size[a]).step_by(page.chunk[a]).map(move |low| low..page.size[a].min(low + page.chunk[a]))
        };
        for ((planes, rows, columns), &chunk) in iproduct!(cuts(2), cuts(1), cuts(0)).zip(&chunks) {
            let is_wanted =
                placement.is_wanted(wanted, 0, columns.clone()) && placement.is_wanted(wanted, 1, rows.clone());
            if !(is_wanted && wanted.any_in(2, z + planes.start..z + planes.end)) {
                continue;
            }
            let bytes = page.decode(&self.file, chunk, (planes.len() - 1) * page.chunk[1] + rows.len())?;
            for (plane, row) in iproduct!(0..planes.len(), 0..rows.len()) {
                let start = (plane * page.chunk[1] + row) * page.row_bytes(page.chunk[0]);
                page.labels(&bytes[start..], columns.len(), &mut values);
                placement.deliver([columns.start, rows.start + row, z + planes.start + plane], &mut values, sink);
            }
        }
        Ok(())
    }

    fn read_packed(&self, number: usize, z: usize, wanted: &Wanted, sink: Sink) -> Read<()> {
        let (page, [width, height, _]) = (&self.first, self.first.size);
        let (placement, mut values) = (Placement::of(page), Vec::new());
        let (start, row_bytes) = (page.chunks(&self.file.directory(self.directories[0])?)?[0].0, page.row_bytes(width));
        for row in (0..height).filter(|&row| placement.is_wanted(wanted, 1, row..row + 1)) {
            let bytes = self.file.bytes(start + ((number * height + row) * row_bytes) as u64, row_bytes as u64)?;
            page.labels(&bytes, width, &mut values);
            placement.deliver([0, row, z], &mut values, sink);
        }
        Ok(())
    }
}
