//! Which adapter to open.

/// `false` where there is sure to be no hardware GPU. Asking wgpu would load software drivers, at 100 MB and more.
pub(crate) fn may_have_hardware() -> bool {
    let is_gpu = |name: &str| ["dri", "nvidia", "dxg", "mali", "kgsl"].iter().any(|start| name.starts_with(start));
    let has_node = |nodes: std::fs::ReadDir| nodes.flatten().any(|node| is_gpu(&node.file_name().to_string_lossy()));
    !cfg!(target_os = "linux") || std::fs::read_dir("/dev").map_or(true, has_node)
}

/// The best adapter among those allowed, by its place in the list.
pub(crate) fn best_adapter(adapters: &[wgpu::AdapterInfo], name: Option<&str>, hardware_only: bool) -> Option<usize> {
    use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu, Other, VirtualGpu};
    let is_named =
        |info: &wgpu::AdapterInfo| name.is_none_or(|name| info.name.to_lowercase().contains(&name.to_lowercase()));
    let rank = |info: &wgpu::AdapterInfo| {
        let kind =
            [DiscreteGpu, IntegratedGpu, VirtualGpu, Other, Cpu].iter().position(|&kind| kind == info.device_type);
        (kind, info.backend == wgpu::Backend::Gl)
    };
    let allowed =
        adapters.iter().enumerate().filter(|(_, info)| is_named(info) && !(hardware_only && info.device_type == Cpu));
    allowed.min_by_key(|(_, info)| rank(info)).map(|(index, _)| index)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn adapter(name: &str, kind: wgpu::DeviceType, backend: wgpu::Backend) -> wgpu::AdapterInfo {
        wgpu::AdapterInfo { name: name.into(), ..wgpu::AdapterInfo::new(kind, backend) }
    }

    #[test]
    fn hardware_is_preferred_and_software_never_taken_by_auto() {
        let adapters = [
            adapter("llvmpipe", wgpu::DeviceType::Cpu, wgpu::Backend::Vulkan),
            adapter("Built-in", wgpu::DeviceType::IntegratedGpu, wgpu::Backend::Vulkan),
            adapter("Card", wgpu::DeviceType::DiscreteGpu, wgpu::Backend::Gl),
            adapter("Card", wgpu::DeviceType::DiscreteGpu, wgpu::Backend::Vulkan),
        ];
        assert_eq!(best_adapter(&adapters, None, true), Some(3));
        assert_eq!(best_adapter(&adapters, Some("BUILT"), false), Some(1));
        assert_eq!(best_adapter(&adapters, Some("other"), false), None);
        assert_eq!(best_adapter(&adapters[..1], None, true), None);
        assert_eq!(best_adapter(&adapters[..1], None, false), Some(0));
    }
}
