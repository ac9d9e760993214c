//! Means, their confidence intervals, and Jain's index.

/// The 97.5th percentile of Student's t with 1 to 10 degrees of freedom.
const T_975: [f64; 10] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];

/// The number of standard errors on each side of a 95% confidence interval.
pub fn t_95(degrees: usize) -> f64 {
    T_975.get(degrees.max(1) - 1).copied().unwrap_or_else(|| {
        // The Cornish-Fisher expansion around the normal distribution, which is right to three decimals from here on.
        let inverse = 1.0 / degrees as f64;
        1.959_964 + inverse * (2.372_272 + inverse * (2.822_499 + inverse * 2.555_850))
    })
}

/// The mean of some runs' values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    /// The number of values.
    pub count: usize,
    /// Their mean.
    pub mean: f64,
    /// The variance of that mean. One value has none.
    variance: Option<f64>,
}

impl Estimate {
    /// The estimate from `values`, unless there are none.
    pub fn of(values: &[f64]) -> Option<Self> {
        let count = values.len();
        let mean = (count > 0).then(|| values.iter().sum::<f64>() / count as f64)?;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Some(Self {
            count,
            mean,
            variance: (count > 1).then(|| squares / (count * (count - 1)) as f64),
        })
    }

    /// Half the width of its 95% confidence interval.
    pub fn margin(&self) -> Option<f64> {
        Some(t_95(self.count - 1) * self.variance?.sqrt())
    }

    /// Whether Welch's test at 95% tells it from `other`. With one value on a side, nothing can be said.
    pub fn differs_from(&self, other: &Self) -> Option<bool> {
        let (own, theirs) = (self.variance?, other.variance?);
        let spread =
            own.powi(2) / (self.count - 1) as f64 + theirs.powi(2) / (other.count - 1) as f64;
        let degrees = ((own + theirs).powi(2) / spread).round() as usize;
        Some((self.mean - other.mean).abs() > t_95(degrees) * (own + theirs).sqrt())
    }
}

/// Jain's index of two or more shares: 1 if they are equal, and 1/n if one has everything.
pub fn fairness(shares: &[f64]) -> Option<f64> {
    let squares: f64 = shares.iter().map(|share| share * share).sum();
    (shares.len() > 1 && squares > 0.0)
        .then(|| shares.iter().sum::<f64>().powi(2) / (shares.len() as f64 * squares))
}
