//! The p-value of Student's and Welch's t-tests.

use reckon_messages::shard::Samples;
use spec_math::cephes64::incbet;

use super::variance::Sample;
use crate::request::aggregation::t_test::{Design, TTest};

/// Not a number if there are too few values, or all are the same.
pub fn p_value(request: &TTest, samples: &Samples, row: usize) -> f64 {
    let [a, b] = [&samples.a, &samples.b].map(|spread| {
        let sample = spread.as_ref().map(|spread| Sample::at(spread, row));
        sample.unwrap_or_default()
    });
    let (a_count, b_count) = (a.count as f64, b.count as f64);
    // The variances of the two means.
    let (a_noise, b_noise) = (
        a.sampling_variance() / a_count,
        b.sampling_variance() / b_count,
    );
    let (gap, noise, freedom) = match request.design {
        Design::Paired => (a.mean(), a_noise, a_count - 1.0),
        Design::Homoscedastic => {
            let freedom = a_count + b_count - 2.0;
            let pooled = (a.deviations() + b.deviations()) / freedom;
            (
                a.mean() - b.mean(),
                pooled / a_count + pooled / b_count,
                freedom,
            )
        }
        Design::Heteroscedastic => {
            let noise = a_noise + b_noise;
            let inverse = (a_noise / noise).powi(2) / (a_count - 1.0)
                + (b_noise / noise).powi(2) / (b_count - 1.0);
            (a.mean() - b.mean(), noise, inverse.recip())
        }
    };
    both_tails(gap * gap / noise, freedom) * f64::from(request.tails) / 2.0
}

/// The chance that the square of a t-distributed value is above `t_squared`.
fn both_tails(t_squared: f64, freedom: f64) -> f64 {
    if t_squared.is_nan() || freedom.is_nan() || freedom <= 0.0 {
        return f64::NAN;
    }
    // The two forms are equal. Each keeps its digits where the other loses them.
    if t_squared < 1.0 {
        1.0 - incbet(0.5, freedom / 2.0, t_squared / (freedom + t_squared))
    } else {
        incbet(freedom / 2.0, 0.5, freedom / (freedom + t_squared))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_agree_with_scipy() {
        let cases: [(f64, f64, f64); 5] = [
            (0.3, 1.0, 8.144528418e-01),
            (2.5, 7.3, 3.965023467e-02),
            (30.0, 40.0, 4.850907661e-29),
            (0.001, 10000000.0, 9.992021156e-01),
            (1.96, 10000000.0, 4.999581803e-02),
        ];
        for (t, freedom, expected) in cases {
            let found = both_tails(t * t, freedom);
            assert!(
                (found / expected - 1.0).abs() < 1e-6,
                "{t}, {freedom}: {found}"
            );
        }
        assert_eq!(both_tails(f64::INFINITY, 3.0), 0.0);
    }
}
