//! A job from its checked plan to its file.

use super::chain::{MipChain, Tally};
use super::workshop::Workshop;
use super::{conversion, editing};
use crate::error::Result;
use crate::input::Source;
use crate::memory::lock;
use crate::output;
use crate::plan::Plan;

/// A texture whose headers are read and whose plan is checked.
pub(crate) struct Job {
    pub source: Source,
    pub plan: Plan,
}

impl Job {
    pub(super) fn run(self, workshop: &Workshop) -> Result<MipChain> {
        let Self { source, plan } = self;
        if plan.untouched {
            return Ok(MipChain::new(&plan, vec![source.file], Tally::default(), plan.warnings.clone()));
        }
        workshop.warn(plan.warnings.iter().cloned());
        let surfaces = if plan.steps().is_empty() {
            // Only a plain conversion is what the router's estimate is of.
            conversion::run(source, &plan, workshop).inspect(|_| workshop.route.learn())?
        } else {
            editing::run(source, &plan, workshop)?
        };
        let warnings = std::mem::take(&mut *lock(&workshop.warnings));
        Ok(MipChain::new(&plan, output::file(&plan, surfaces), *lock(&workshop.tally), warnings))
    }
}
