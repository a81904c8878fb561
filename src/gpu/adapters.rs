//! Finds the GPUs, and tells the same card from another.

use wgpu::DeviceType;

use crate::error::{ErrorCode, Result, quoted};

/// What an adapter says of itself.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Identity {
    pub name: String,
    /// `vulkan`, `metal` or `dx12`.
    pub api: &'static str,
    pub driver: String,
    /// Such as `0000:01:00.0`; empty where the driver does not say.
    pub bus_id: String,
    /// The vendor's and the model's numbers.
    model: (u32, u32),
    /// How many adapters before it have the same model, API and driver.
    twin: usize,
    /// It runs shaders on the CPU, far slower than the CPU back end.
    pub software: bool,
    pub is_integrated: bool,
}

impl Identity {
    /// Without bus ids, the first of a model under one driver is taken for the first under another.
    fn is_same_card(&self, other: &Self) -> bool {
        if self.bus_id.is_empty() || other.bus_id.is_empty() {
            return (self.model, self.twin) == (other.model, other.twin)
                && (self.model.1 != 0 || self.name == other.name);
        }
        self.bus_id == other.bus_id
    }
}

#[derive(Clone)]
pub(crate) struct Adapter {
    pub(super) handle: wgpu::Adapter,
    identity: Identity,
}

impl std::ops::Deref for Adapter {
    type Target = Identity;

    fn deref(&self) -> &Identity {
        &self.identity
    }
}

impl Adapter {
    /// Every adapter that can run compute shaders; none where there is no driver.
    pub fn all() -> Vec<Self> {
        // Validation layers are for debugging wgpu; they would slow debug builds and print on their own.
        let flags = wgpu::InstanceFlags::empty().with_env();
        let descriptor =
            wgpu::InstanceDescriptor { flags, ..wgpu::InstanceDescriptor::new_without_display_handle_from_env() };
        let mut all: Vec<Self> = Vec::new();
        for handle in pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(wgpu::Backends::all())) {
            if !handle.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS) {
                continue;
            }
            let info = handle.get_info();
            let (api, model) = (info.backend.to_str(), (info.vendor, info.device));
            let driver = format!("{} {}", info.driver, info.driver_info).trim().to_owned();
            let identity = Identity {
                twin: all
                    .iter()
                    .filter(|other| (other.model, other.api, &other.driver) == (model, api, &driver))
                    .count(),
                name: info.name,
                bus_id: info.device_pci_bus_id,
                software: info.device_type == DeviceType::Cpu,
                is_integrated: info.device_type == DeviceType::IntegratedGpu,
                api,
                driver,
                model,
            };
            all.push(Self { handle, identity });
        }
        all
    }

    /// Loads no driver. False on a Linux machine with no device file of a GPU, and no driver named by hand.
    pub fn may_have_hardware() -> bool {
        let files = ["/dev/dri", "/dev/nvidiactl", "/dev/dxg", "/dev/mali0", "/dev/kgsl-3d0", "/dev/nvgpu"];
        let variables = ["VK_DRIVER_FILES", "VK_ADD_DRIVER_FILES", "VK_ICD_FILENAMES"];
        !cfg!(target_os = "linux")
            || files.iter().any(|file| std::path::Path::new(file).exists())
            || variables.iter().any(|name| std::env::var_os(name).is_some())
    }

    /// See [`choose`].
    pub fn choose(all: &[Self], wanted: &[String], or_software: bool) -> Result<Vec<Self>> {
        let identities: Vec<&Identity> = all.iter().map(|adapter| &adapter.identity).collect();
        Ok(choose(&identities, wanted, or_software)?.into_iter().map(|index| all[index].clone()).collect())
    }

    /// The same card, under the same driver if that still lists it.
    pub(super) fn find_again(&self) -> Option<Self> {
        let same_card =
            Self::all().into_iter().filter(|other| other.is_same_card(self) && other.software == self.software);
        same_card.min_by_key(|other| (other.api != self.api, other.driver != self.driver))
    }
}

/// The adapters that `wanted` names, by index or part of the name. If it names none: the discrete cards, or else the
/// integrated ones, or else, if `or_software`, one software adapter. A card that several drivers list counts once.
fn choose(all: &[&Identity], wanted: &[String], or_software: bool) -> Result<Vec<usize>> {
    let those =
        |is_wanted: &dyn Fn(usize) -> bool| (0..all.len()).filter(|&index| is_wanted(index)).collect::<Vec<_>>();
    let mut chosen = Vec::new();
    for word in wanted {
        let named = match word.parse::<usize>() {
            Ok(index) if index < all.len() => vec![index],
            _ if word.len() < 2 => Vec::new(),
            _ => those(&|index| all[index].name.to_lowercase().contains(&word.to_lowercase())),
        };
        if named.is_empty() {
            let detail = format!("--device {} names no adapter; `mipforge devices` lists them", quoted(word));
            return Err(ErrorCode::InvalidOption.because(detail));
        }
        chosen.extend(named);
    }
    let defaults = [
        those(&|index| !all[index].software && !all[index].is_integrated),
        those(&|index| !all[index].software),
        those(&|index| or_software && index == 0),
    ];
    let listed = [chosen].into_iter().chain(defaults).find(|list| !list.is_empty()).unwrap_or_default();
    let is_first = |at: usize| !listed[..at].iter().any(|&earlier| all[earlier].is_same_card(all[listed[at]]));
    Ok((0..listed.len()).filter(|&at| is_first(at)).map(|at| listed[at]).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn card(name: &str, driver: &str, bus_id: &str, twin: usize) -> Identity {
        Identity {
            name: name.into(),
            api: "vulkan",
            driver: driver.into(),
            bus_id: bus_id.into(),
            model: (1, name.len() as u32),
            twin,
            software: name == "llvmpipe",
            is_integrated: name == "Iris",
        }
    }

    #[test]
    fn each_card_counts_once_and_discrete_ones_come_first() {
        let all = [
            card("llvmpipe", "mesa", "", 0),
            card("Iris", "mesa", "00:02.0", 0),
            card("Radeon 7900", "radv", "03:00.0", 0),
            card("Radeon 7900", "radv", "04:00.0", 1),
            card("Radeon 7900", "amdvlk", "04:00.0", 0),
            card("Radeon 7900", "dozen", "", 0),
        ];
        let chosen = |count: usize, wanted: &[&str], or_software| {
            let wanted: Vec<String> = wanted.iter().map(|&word| word.into()).collect();
            choose(&all[..count].iter().collect::<Vec<_>>(), &wanted, or_software).map_err(|error| error.code)
        };
        assert_eq!(chosen(6, &[], true), Ok(vec![2, 3]));
        assert_eq!(chosen(2, &[], true), Ok(vec![1]));
        assert_eq!((chosen(1, &[], true), chosen(1, &[], false)), (Ok(vec![0]), Ok(vec![])));
        assert_eq!(chosen(6, &["IRIS", "4"], false), Ok(vec![1, 4]));
        assert_eq!(chosen(6, &["7900"], false), Ok(vec![2, 3]));
        assert_eq!(chosen(6, &["7"], false), Err(ErrorCode::InvalidOption));
    }
}
