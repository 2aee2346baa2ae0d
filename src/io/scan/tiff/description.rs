//! What a TIFF's description says its planes are. ImageJ, OME and tifffile each have their own form.

use super::directory::Read;
use quick_xml::events::Event;

/// The planes that a file claims, which may be more than its pages describe.
pub(super) struct Claim {
    pub planes: u64,
    /// What they are called, if that is not slices.
    pub other_name: Option<&'static str>,
}

impl Claim {
    /// From the counts of channels, slices and times. Only one may be over 1.
    fn of([channels, slices, times]: [u64; 3]) -> Read<Self> {
        if [channels, slices, times].iter().filter(|&&count| count > 1).count() > 1 {
            return Err(format!(
                "it is a hyperstack, with channels × slices × times = {channels} × {slices} × {times}; save one channel \
                 and one time as a plain stack"
            ));
        }
        let other_name = [(channels, "channels"), (times, "times")].into_iter().find(|other| other.0 > 1);
        Ok(Self { planes: channels.max(slices).max(times), other_name: other_name.map(|other| other.1) })
    }

    /// `page` is the shape of a page as NumPy has it, with its samples last. `own_name` is the file's.
    pub fn read(description: &str, page: [u64; 3], own_name: &str) -> Read<Option<Self>> {
        if description.starts_with("ImageJ=") {
            Self::of_imagej(description).map(Some)
        } else if description.contains("<OME") || description.contains(":OME") {
            Self::of_ome(description, page[2], own_name)
        } else {
            Self::of_tifffile(description, page)
        }
    }

    fn of_imagej(description: &str) -> Read<Self> {
        let count = |key: &str| {
            description.lines().find_map(|line| line.strip_prefix(key)?.trim().parse().ok()).unwrap_or(1_u64)
        };
        let claim = Self::of(["channels=", "slices=", "frames="].map(count))?;
        Ok(Self { planes: claim.planes.max(count("images=")), ..claim })
    }

    /// A stack that is spread over several files claims nothing of this one.
    fn of_ome(description: &str, samples: u64, own_name: &str) -> Read<Option<Self>> {
        let (mut reader, mut images, mut is_spread) = (quick_xml::Reader::from_str(description), Vec::new(), false);
        loop {
            match reader.read_event().map_err(|cause| format!("its OME description is damaged: {cause}"))? {
                Event::Start(element) | Event::Empty(element) => {
                    let attribute = |name: &str| {
                        let found = element.attributes().flatten().find(|found| found.key.as_ref() == name);
                        found.map(|found| found.value.to_string())
                    };
                    match element.local_name().as_ref() {
                        "Pixels" => images.push(
                            ["SizeC", "SizeZ", "SizeT"]
                                .map(|size| attribute(size).and_then(|count| count.parse().ok())),
                        ),
                        "UUID" => is_spread |= attribute("FileName").is_some_and(|name| name != own_name),
                        _ => {}
                    }
                }
                Event::Eof => break,
                _ => {}
            }
        }
        match images[..] {
            [] => Ok(None),
            [[Some(channels), Some(slices), Some(times)]] => match Self::of([channels / samples, slices, times])? {
                Self { planes, other_name: Some("channels") } => Err(format!(
                    "it has {planes} channels; save one of them, or name the axes ZYX if they are really slices"
                )),
                claim => Ok((!is_spread).then_some(claim)),
            },
            [_] => Err("its OME description lacks a size".into()),
            _ => Err(format!("it holds {} separate images; save one of them", images.len())),
        }
    }

    fn of_tifffile(description: &str, [height, width, samples]: [u64; 3]) -> Read<Option<Self>> {
        let json: serde_json::Value = serde_json::from_str(description).unwrap_or_default();
        let Ok(shape) = serde_json::from_value::<Vec<u64>>(json["shape"].clone()) else { return Ok(None) };
        let names = json["axes"].as_str().unwrap_or_default().chars().map(Some).chain(std::iter::repeat(None));
        let mut axes: Vec<_> = shape.iter().copied().zip(names).filter(|axis| axis.0 != 1).collect();
        for own in [samples, width, height].into_iter().filter(|&count| count != 1) {
            // Another program may have changed the pages, and kept the description.
            if axes.pop().is_none_or(|axis| axis.0 != own) {
                return Ok(None);
            }
        }
        match axes[..] {
            [] => Ok(None),
            [(planes, name)] => {
                let other_name = [('C', "channels"), ('T', "times")].into_iter().find(|other| name == Some(other.0));
                Ok(Some(Self { planes, other_name: other_name.map(|other| other.1) }))
            }
            _ => Err(format!(
                "it is a hyperstack of the shape {shape:?}, so it has channels or times besides its slices; save one \
                 channel and one time as a plain stack"
            )),
        }
    }
}
