//! Finds the GPUs.

#[derive(Clone)]
pub(crate) struct Adapter {
    pub(super) handle: wgpu::Adapter,
    pub name: String,
    /// `vulkan`, `metal` or `dx12`.
    pub api: &'static str,
    #[cfg_attr(not(feature = "server"), expect(dead_code))]
    pub driver: String,
    /// It runs shaders on the CPU, far slower than the CPU back end.
    pub software: bool,
}

impl Adapter {
    /// Every adapter that can run compute shaders; none where there is no driver.
    pub fn all() -> Vec<Self> {
        // Validation layers are for debugging wgpu; they would slow debug builds and print on their own.
        let flags = wgpu::InstanceFlags::empty().with_env();
        let descriptor =
            wgpu::InstanceDescriptor { flags, ..wgpu::InstanceDescriptor::new_without_display_handle_from_env() };
        let handles = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(wgpu::Backends::all()));
        let computing = handles
            .into_iter()
            .filter(|handle| handle.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
        let described = computing.map(|handle| {
            let info = handle.get_info();
            let driver = format!("{} {}", info.driver, info.driver_info).trim().to_owned();
            Self {
                handle,
                name: info.name,
                api: info.backend.to_str(),
                driver,
                software: info.device_type == wgpu::DeviceType::Cpu,
            }
        });
        described.collect()
    }

    /// The hardware adapters, or if there are none and `or_software`, one that is not.
    pub fn choose(all: &[Self], or_software: bool) -> Vec<Self> {
        // One card can appear under several APIs, so only the API with the most cards is used.
        let hardware_of = |api: &str| {
            all.iter().filter(|adapter| !adapter.software && adapter.api == api).cloned().collect::<Vec<_>>()
        };
        let hardware =
            all.iter().rev().map(|adapter| hardware_of(adapter.api)).max_by_key(Vec::len).unwrap_or_default();
        if hardware.is_empty() && or_software { all.iter().take(1).cloned().collect() } else { hardware }
    }
}
