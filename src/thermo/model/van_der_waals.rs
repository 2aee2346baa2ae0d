//! Van der Waals's fluid: a constant attraction, and the influence parameter that the case gives.
//!
//! ```text
//! p = nRT/(1 − bn) − a n²        a = 27 (R T_c)²/(64 P_c)        b = R T_c/(8 P_c)
//! ```

use super::{Constants, Cubic, Curve, FluidModel, TemperatureLaws};
use crate::real::Real;

const CUBIC: Cubic = Cubic {
    covolume: 1.0 / 8.0,
    attraction: 27.0 / 64.0,
    middle: 0.0,
    spread_squared: 0.0,
    critical_packing: 1.0 / 3.0,
    critical_coupling: 27.0 / 8.0,
};

/// What Pitzer's definition gives for this equation. The model does not use it.
pub(crate) const VAN_DER_WAALS_ACENTRIC_FACTOR: f64 = -0.302;

#[derive(Clone, Copy, Debug)]
pub(super) struct VanDerWaals {
    attraction: f64,
    pub influence: f64,
}

impl FluidModel {
    pub fn van_der_waals(constants: Constants, influence: f64) -> Self {
        let laws = VanDerWaals { attraction: CUBIC.critical_attraction(&constants), influence };
        Self::new(constants, CUBIC, TemperatureLaws::VanDerWaals(laws), 0.0)
    }
}

impl VanDerWaals {
    /// a(T) and c(T).
    #[inline(always)]
    pub fn at<X: Real>(&self, temperature: X) -> [Curve<X>; 2] {
        let zero = temperature * 0.0;
        [
            Curve { value: zero + self.attraction, slope: zero, curvature: zero },
            Curve { value: zero + self.influence, slope: zero, curvature: zero },
        ]
    }
}
