//! PNG pictures of any kind. A pixel's label is its grey level, its place in the palette, or its colour.

use super::{Label, Line, Rule, Sink, Wanted, check_pixels, unpacked};
use crate::error::{Error, FileContext, Result};
use png::{ColorType, Info};
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

fn open(path: &Path) -> Result<(png::Reader<BufReader<File>>, [usize; 2])> {
    let refuse = |cause| Error::Input(format!("{} is not a readable PNG or TIFF picture: {cause}", path.display()));
    let mut decoder = png::Decoder::new(BufReader::new(File::open(path).reading_input(path)?));
    let size = check_pixels(path, decoder.read_header_info().map_err(refuse)?.size())?;
    Ok((decoder.read_info().map_err(refuse)?, size))
}

pub(super) fn counts(path: &Path) -> Result<[usize; 3]> {
    open(path).map(|(_, [width, height])| [width, height, 1])
}

pub(super) fn read(path: &Path, z: usize, wanted: &Wanted, sink: Sink) -> Result<()> {
    let (mut reader, [width, height]) = open(path)?;
    let mut bytes = vec![0; reader.output_buffer_size().unwrap_or_default()];
    let frame = reader.next_frame(&mut bytes).reading_input(path)?;
    if [frame.width, frame.height].map(|count| count as usize) != [width, height] {
        return Err(Error::Input(format!("{} is an animation whose first frame is not whole", path.display())));
    }
    let (info, bits) = (reader.info(), frame.bit_depth as usize);
    for &y in &wanted.0[1] {
        let row = &bytes[(height - 1 - y) * frame.line_size..][..frame.line_size];
        let samples: Vec<u16> = match bits {
            16 => row.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect(),
            _ => unpacked(row, bits).map(u16::from).collect(),
        };
        let pixels = samples.chunks_exact(frame.color_type.samples()).take(width);
        let (values, is_dark): (Vec<f64>, Vec<bool>) = pixels.map(|pixel| interpret(info, pixel)).unzip();
        sink(Line { start: [0, y, z], axis: 0, values: &values, default: Rule::Dark(&is_dark) });
    }
    Ok(())
}

/// A pixel's label, and whether it is darker than middle grey as it looks on white paper.
fn interpret(info: &Info, pixel: &[u16]) -> (f64, bool) {
    let (bits, transparency) = (info.bit_depth as u32, info.trns.as_deref().unwrap_or_default());
    let byte = |sample: u16| if bits == 16 { (sample >> 8) as u8 } else { (sample * 255 / ((1 << bits) - 1)) as u8 };
    // Without an alpha channel, one value may be marked as transparent.
    let keyed = || match bits {
        16 => transparency.iter().copied().eq(pixel.iter().flat_map(|sample| sample.to_be_bytes())),
        _ => transparency.iter().map(|&key| u16::from(key)).eq(pixel.iter().copied()),
    };
    let alpha = match info.color_type {
        ColorType::GrayscaleAlpha | ColorType::Rgba => byte(pixel[pixel.len() - 1]),
        ColorType::Indexed => transparency.get(usize::from(pixel[0])).copied().unwrap_or(255),
        _ => 255 * u8::from(!keyed()),
    };
    let fraction = |level: u8| f32::from(level) / 255.0;
    let luma = |[red, green, blue]: [u8; 3]| 0.299 * fraction(red) + 0.587 * fraction(green) + 0.114 * fraction(blue);
    let (label, luma) = match info.color_type {
        ColorType::Grayscale | ColorType::GrayscaleAlpha => (pixel[0].into(), fraction(byte(pixel[0]))),
        ColorType::Indexed => {
            let palette = info.palette.as_deref().unwrap_or_default().as_chunks().0;
            (pixel[0].into(), luma(palette.get(usize::from(pixel[0])).copied().unwrap_or_default()))
        }
        ColorType::Rgb | ColorType::Rgba => {
            let colour = [0, 1, 2].map(|channel| byte(pixel[channel]));
            (Label::of_colour(colour).0, luma(colour))
        }
    };
    (label, fraction(alpha) * (1.0 - luma) > 0.5)
}
