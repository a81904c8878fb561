//! Puts finished surfaces in the container that the plan names.

use bytes::Bytes;

use super::surfaces::Surfaces;
use super::{dds, ktx2};
use crate::control::Control;
use crate::error::Result;
use crate::plan::{Container, Plan};

/// In pieces, so that nothing is copied.
pub(crate) fn file(plan: &Plan, surfaces: Surfaces, control: &Control) -> Result<Vec<Bytes>> {
    match plan.container {
        Container::Dds => Ok(dds::file(plan, surfaces)),
        Container::Ktx2 => ktx2::file(plan, surfaces, control),
    }
}
