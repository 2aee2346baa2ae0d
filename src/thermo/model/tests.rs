//! The fast derivatives of all models, against dual numbers.

use super::*;
use crate::thermo::LIBRARY;
use num_dual::{DualNum, HyperDual64};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::f64::consts::SQRT_2;

/// The free energy as the paper prints it, with the shift added and none of our rearrangements.
fn helmholtz(
    (fluid, fits): (&FluidModel, &Calibration),
    n: HyperDual64,
    t: HyperDual64,
    gradient_squared: f64,
) -> HyperDual64 {
    let Constants { critical_temperature: tc, acentric_factor: w, heat_capacity: cp, .. } = fluid.constants;
    let (b, t0) = (fluid.covolume, STANDARD_TEMPERATURE);
    let (reduced, critical, s) = (t / tc, 0.45724 * (R * tc).powi(2) / fluid.constants.critical_pressure, fluid.shift);
    let (a, c) = match fluid.kind() {
        ModelKind::PengRobinson => {
            let m = match w <= 0.49 {
                true => 0.37464 + 1.54226 * w - 0.26992 * w * w,
                false => 0.379642 + 1.485030 * w - 0.164423 * w * w + 0.016666 * w.powi(3),
            };
            let a = ((-reduced.sqrt() + 1.0) * m + 1.0).powi(2) * critical;
            (
                a,
                a * b.powf(2.0 / 3.0)
                    * ((reduced - 1.0) * 1e-16 / (1.2326 + 1.3757 * w) + 1e-16 / (0.9051 + 1.541 * w)),
            )
        }
        ModelKind::VanDerWaals => {
            (t * 0.0 + 27.0 / 64.0 * (R * tc).powi(2) / fluid.constants.critical_pressure, t * 0.0 + 3e-20)
        }
        ModelKind::Calibrated => {
            let ([l, m], line) = (fits.attraction, fluid.at(tc).influence);
            let a = reduced.powf(2.0 * m - 2.0) * ((-reduced.powf(2.0 * m) + 1.0) * l).exp() * critical;
            (a, (t - tc) * line.slope + line.value)
        }
    };
    let integral = |i: usize, power: i32| (t.powi(power) - t0.powi(power)) * cp[i] / f64::from(power);
    let enthalpy = integral(0, 1) + integral(1, 2) + integral(2, 3) + integral(3, 4);
    let entropy = (t / t0).ln() * cp[0] + integral(1, 1) + integral(2, 2) + integral(3, 3);
    let ideal = enthalpy + PAPER_REFERENCE_ENERGY - (t - t0) * R + t * R * (n * t * R / 1e5).ln() - t * entropy;
    let ratio = (n * (s + b * (1.0 - SQRT_2)) + 1.0) / (n * (s + b * (1.0 + SQRT_2)) + 1.0);
    let attraction = if fluid.kind() == ModelKind::VanDerWaals { -n } else { ratio.ln() / (2.0 * SQRT_2 * b) };
    n * (ideal - t * R * (-n * (b - s) + 1.0).ln() + a * attraction) + c * 0.5 * gradient_squared
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
    #[test]
    fn derivatives_match_dual_numbers(which in 0..LIBRARY.len(), model in 0..3, bn in 1e-3..0.95, reduced in 0.4..2.0, slope in 0.0..1e13) {
        let (constants, fits) = (LIBRARY[which].constants(), LIBRARY[which].fits.calibration);
        let fluid = match model {
            0 => FluidModel::van_der_waals(constants, 3e-20),
            1 => FluidModel::peng_robinson(constants),
            _ => FluidModel::calibrated(constants, &fits, 0.8 * constants.critical_temperature).unwrap(),
        };
        let (n, t): (f64, f64) = (bn * fluid.densest(), reduced * fluid.constants.critical_temperature);
        let (isotherm, cache, squared): (_, _, f64) = (fluid.at(t), fluid.cache(n), slope * slope);
        let f = |dn: [f64; 2], dt: [f64; 2], squared| {
            helmholtz((&fluid, &fits), HyperDual64::new(n, dn[0], dn[1], 0.0), HyperDual64::new(t, dt[0], dt[1], 0.0), squared)
        };
        let (nn, tt) = (f([1.0; 2], [0.0; 2], 0.0), f([0.0; 2], [1.0; 2], squared));
        let nt = f([1.0, 0.0], [0.0, 1.0], 0.0);
        for (ours, theirs, scale) in [
            (isotherm.potential(n), nn.eps1, R * t),
            (isotherm.pressure(n), n * nn.eps1 - nn.re, n * R * t),
            (isotherm.pressure_by_density(n), n * nn.eps1eps2, R * t),
            (isotherm.pressure_by_temperature(n), n * nt.eps1eps2 - nt.eps2, n * R),
            (isotherm.entropy(n, cache, squared), -tt.eps1, n * R),
            (isotherm.energy(n, cache, squared), tt.re - t * tt.eps1, n * R * t),
            (isotherm.energy_by_density(n, cache), nt.eps1 - t * nt.eps1eps2, R * t),
            (isotherm.heat_capacity(n, cache, squared), -t * tt.eps1eps2, n * R),
        ] {
            prop_assert!((ours - theirs).abs() < 1e-12 * (theirs.abs() + scale), "{ours} against {theirs}");
        }
    }
}

#[test]
fn every_calibration_holds_at_both_ends_and_has_a_convex_attraction() {
    for (entry, end) in itertools::iproduct!(LIBRARY.iter(), 0..2) {
        let fluid = entry.calibrated(entry.calibration_range()[end]).unwrap();
        let mut temperatures = (1..2000).map(|i| f64::from(i) * 0.005 * fluid.constants.critical_temperature);
        assert!(temperatures.all(|temperature| fluid.at(temperature).attraction.curvature >= 0.0), "{}", entry.name);
    }
}
