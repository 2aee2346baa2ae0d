//! The starting state, cell by cell. It depends on a cell's place alone, and not on the MPI decomposition.

use super::Case;
use super::initial::{Density, Region};
use crate::error::{Error, Result};
use crate::grid::Point;
use crate::io::{HOTTEST, Sample, mix};
use crate::thermo::Profile;
use itertools::{Itertools, iproduct};
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

/// This many widths outside a region, its tanh is zero to the last bit.
const FADED: f64 = 20.0;
/// `meniscus check` tries the start of a domain up to this size, this many cells at a time.
const MOST_TRIED_CELLS: u64 = 1 << 27;
const SLAB_CELLS: u64 = 1 << 22;

struct Initialiser<'a> {
    case: &'a Case,
    /// The regions that reach the block.
    layers: Vec<Layer<'a>>,
    /// The last few densities that were worked out, each with its temperature.
    known: Vec<((Density, f64), f64)>,
}

struct Layer<'a> {
    region: &'a Region,
    width: f64,
    /// The natural interface, which the density follows in place of the tanh.
    profile: Option<Rc<Profile>>,
}

impl Layer<'_> {
    /// The region's fraction of the cell at `point`.
    fn cover(&self, case: &Case, point: Point) -> f64 {
        match self.width {
            0.0 => f64::from(self.region.shape.contains(&case.domain, point)),
            width => 0.5 * (1.0 + (self.region.shape.depth(point) / width).tanh()),
        }
    }
}

fn blend(beneath: f64, values: f64, cover: f64) -> f64 {
    if cover == 1.0 { values } else { beneath + cover * (values - beneath) }
}

impl Case {
    /// Calls `keep` with the start of each cell of `window`, x fastest.
    pub fn initial_state(
        &self,
        window: &[Range<usize>; 3],
        is_solid: impl Fn([usize; 3]) -> bool,
        mut keep: impl FnMut([usize; 3], Sample),
    ) -> Result<()> {
        let (mut initialiser, densest) = (Initialiser::new(self, window)?, self.model.fluid.densest());
        let from_file = self.initial.file.as_ref().map(|file| file.read(&self.domain, window)).transpose()?;
        let samples = from_file.unwrap_or_default().into_iter().chain(std::iter::repeat(Sample::default()));
        for ((z, y, x), beneath) in iproduct!(window[2].clone(), window[1].clone(), window[0].clone()).zip(samples) {
            let cell = [x, y, z];
            if is_solid(cell) {
                // Of a solid only the temperature counts, and a start file may hold anything there.
                let is_possible = beneath.temperature > 0.0 && beneath.temperature < HOTTEST;
                let beneath = if is_possible { beneath.temperature } else { self.model.reference_temperature };
                let heated =
                    initialiser.temperature_and_velocity(cell, Sample { temperature: beneath, ..Sample::default() });
                keep(cell, Sample { temperature: heated.temperature, ..Sample::default() });
                continue;
            }
            let sample = initialiser.sample(cell, beneath)?;
            if !(sample.density > 0.0 && sample.density < densest) {
                let remedy = match self.initial.noise > 0.0 && sample.density > 0.0 {
                    true => "use less initial.noise",
                    false => "a snapshot's density is zero in its solids, so the case needs the same ones",
                };
                return Err(Error::Input(format!(
                    "initial: the starting state is impossible: molar_density is {:.6e} mol/m³ in cell ({}), and must be \
                     between 0 and 1/b = {densest:.1}; {remedy}",
                    sample.density,
                    cell[..self.domain.dimensions].iter().join(", ")
                )));
            }
            keep(cell, sample);
        }
        Ok(())
    }

    /// Computes the start of the whole domain, a slab at a time, to find what a run would refuse. Returns whether the
    /// domain was small enough for that.
    pub fn try_start(&self) -> Result<bool> {
        let (domain, last) = (&self.domain, self.domain.dimensions - 1);
        if domain.cell_count() > MOST_TRIED_CELLS {
            return Ok(false);
        }
        let layers = (SLAB_CELLS * domain.cells[last] as u64 / domain.cell_count()).max(1) as usize;
        for first in (0..domain.cells[last]).step_by(layers) {
            let mut window = domain.cells.map(|count| 0..count);
            window[last] = first..domain.cells[last].min(first + layers);
            self.initial_state(
                &window,
                |cell| self.inspection.pores.as_ref().is_some_and(|pores| pores.is_solid(cell)),
                |_, _| (),
            )?;
            if self.has_scan_with_slip() {
                super::CaseGeometry::around(self, window.map(|cells| cells.start as i64..=cells.end as i64 - 1))?;
            }
        }
        Ok(true)
    }
}

impl<'a> Initialiser<'a> {
    fn new(case: &'a Case, window: &[Range<usize>; 3]) -> Result<Self> {
        let (fluid, domain) = (&case.model.fluid, &case.domain);
        let (mut layers, mut natural) = (Vec::new(), HashMap::new());
        for region in &case.initial.regions {
            let (width, profile) = match region.width {
                Some(width) => (width, None),
                None => {
                    let at = region
                        .values
                        .temperature
                        .or(case.initial.background.temperature)
                        .unwrap_or(case.model.reference_temperature);
                    if let std::collections::hash_map::Entry::Vacant(slot) = natural.entry(at.to_bits()) {
                        // The tanh of the same 10 to 90 % thickness blends the other fields.
                        slot.insert((
                            fluid.interface(at)?.interface_thickness / 9_f64.ln(),
                            Some(Rc::new(fluid.profile(at)?)),
                        ));
                    }
                    natural[&at.to_bits()].clone()
                }
            };
            let reaches = |axis: usize| {
                let margin = 2.0 * FADED * width + domain.spacing(axis);
                window[axis].clone().any(|i| region.shape.spans(axis, domain.centre_along(axis, i), margin))
            };
            if (0..3).all(reaches) {
                layers.push(Layer { region, width, profile });
            }
        }
        Ok(Self { case, layers, known: Vec::new() })
    }

    fn temperature_and_velocity(&self, cell: [usize; 3], mut sample: Sample) -> Sample {
        let Self { case, layers, .. } = self;
        let (point, initial) = (case.domain.centre(cell), &case.initial);
        sample.temperature = initial.background.temperature.unwrap_or(sample.temperature);
        sample.velocity = initial.background.velocity.unwrap_or(sample.velocity);
        for layer in layers.iter() {
            let values = &layer.region.values;
            if let Some(temperature) = values.temperature {
                sample.temperature = blend(sample.temperature, temperature, layer.cover(case, point));
            }
            if let Some(velocity) = values.velocity {
                sample.velocity = [0, 1, 2].map(|a| blend(sample.velocity[a], velocity[a], layer.cover(case, point)));
            }
        }
        sample
    }

    /// The start of one cell. `beneath` is the start file's state, if there is one.
    fn sample(&mut self, cell: [usize; 3], beneath: Sample) -> Result<Sample> {
        let sample = self.temperature_and_velocity(cell, beneath);
        let Self { case, layers, known } = self;
        let (point, initial) = (case.domain.centre(cell), &case.initial);
        // "liquid" and "vapour" are saturated at the cell's final temperature. A phase that is
        // covered in full is never looked up, so a region may be supercritical.
        let temperature = sample.temperature;
        let mut density_of = |density: Density| match known.iter().find(|known| known.0 == (density, temperature)) {
            Some(known) => Ok(known.1),
            None => {
                let found = density.at(&case.model.fluid, temperature).map_err(|cause| cause.within("initial"))?;
                known.truncate(3);
                known.insert(0, ((density, temperature), found));
                Ok(found)
            }
        };
        let mut density: Result<f64> = initial.background.density.map_or(Ok(sample.density), &mut density_of);
        for (layer, values) in layers.iter().filter_map(|layer| Some((layer, layer.region.values.density?))) {
            density = match (layer.cover(case, point), &layer.profile) {
                (0.0, _) => density,
                (1.0, _) => density_of(values),
                (cover, profile) => density.and_then(|beneath| {
                    let (values, depth) = (density_of(values)?, layer.region.shape.depth(point));
                    Ok(match profile {
                        Some(profile) if values > beneath => blend(beneath, values, profile.liquid_fraction(depth)),
                        Some(profile) => blend(values, beneath, profile.liquid_fraction(-depth)),
                        None => blend(beneath, values, cover),
                    })
                }),
            };
        }
        let uniform =
            (mix(mix(initial.seed) ^ case.domain.cell_number(cell)) >> 11) as f64 / (1_u64 << 52) as f64 - 1.0;
        Ok(Sample { density: density? * (1.0 + initial.noise * uniform), ..sample })
    }
}
