//! Tasks become a list of commands, once their parameters lie in buffers.

use super::command::Command;
use super::task::Task;
use crate::Result;
use crate::gpu::device::Allocator;
use crate::gpu::shader::Bindable;

/// This many tasks share a buffer of parameters, which then fits any device.
const TASKS_IN_A_BUFFER: usize = 64;

/// Commands, and the buffers of their parameters with what those hold.
#[derive(Default)]
pub(crate) struct Commands {
    pub list: Vec<Command>,
    parameters: Vec<(Vec<u8>, wgpu::Buffer)>,
}

impl Commands {
    /// A buffer is never written again, so uses cannot disturb each other, and one of `earlier` that holds the right
    /// bytes is shared.
    pub fn new(
        memory: &mut Allocator,
        limits: &wgpu::Limits,
        tasks: &[Task],
        to_source: [[f32; 4]; 3],
        earlier: &Self,
    ) -> Result<Self> {
        let mut commands = Self::default();
        for (index, tasks) in tasks.chunks(TASKS_IN_A_BUFFER).enumerate() {
            let mut bytes = Vec::new();
            let mut append = |task: &Task| {
                bytes.resize(bytes.len().next_multiple_of(limits.min_uniform_buffer_offset_alignment as usize), 0);
                let start = bytes.len() as u64;
                if let Task::Shader(task) = task {
                    bytes.extend_from_slice(bytemuck::bytes_of(&task.addresses(to_source)));
                    bytes.extend_from_slice(&task.parameters);
                }
                start..bytes.len() as u64
            };
            let ranges = Vec::from_iter(tasks.iter().map(&mut append));
            // A buffer cannot be empty.
            bytes.resize(bytes.len().max(4), 0);
            let buffer = match earlier.parameters.get(index) {
                Some((held, buffer)) if *held == bytes => buffer.clone(),
                _ => memory.filled(&bytes, wgpu::BufferUsages::UNIFORM)?,
            };
            commands.list.extend(tasks.iter().zip(ranges).map(|(task, range)| match task {
                Task::Shader(task) => task.bind(&memory.device, &Bindable::Buffer(buffer.clone(), range)),
                Task::Ready(command, _) => command.clone(),
            }));
            commands.parameters.push((bytes, buffer));
        }
        Ok(commands)
    }

    pub fn parameter_bytes(&self) -> u64 {
        self.parameters.iter().map(|(_, buffer)| buffer.size()).sum()
    }
}
