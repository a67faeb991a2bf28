//! The factors of a system. The first is the most significant in the number of a level.

/// Each has two levels or more, so no ket that fits in memory has more.
pub const MOST_SUBSYSTEMS: usize = 32;
pub const LARGEST_SUBSYSTEM: usize = u16::MAX as usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Subsystems {
    sizes: [u16; MOST_SUBSYSTEMS],
    count: u8,
}

impl Subsystems {
    /// Of a system that declares none.
    pub const NONE: Self = Self { sizes: [0; MOST_SUBSYSTEMS], count: 0 };

    pub fn new(sizes: &[usize]) -> Self {
        let mut subsystems = Self { count: sizes.len() as u8, ..Self::NONE };
        subsystems.sizes.iter_mut().zip(sizes).for_each(|(place, &size)| *place = size as u16);
        subsystems
    }

    pub fn sizes(&self) -> Vec<usize> {
        self.sizes[..self.count.into()].iter().map(|&size| size.into()).collect()
    }

    pub fn are_several(&self) -> bool {
        self.count > 1
    }

    /// Those of these rising numbers.
    pub fn only(&self, chosen: &[usize]) -> Self {
        Self::new(&chosen.iter().map(|&index| self.sizes[index].into()).collect::<Vec<_>>())
    }

    /// What one more quantum in this one adds to the number of a level.
    pub fn stride(&self, index: usize) -> usize {
        self.sizes()[index + 1..].iter().product()
    }

    /// For each level of the chosen ones together, what it adds to the number of the whole system's level; and the same
    /// for the others.
    pub fn offsets(&self, chosen: &[usize]) -> [Vec<usize>; 2] {
        let mut offsets = [vec![0], vec![0]];
        for (index, &size) in self.sizes().iter().enumerate() {
            let stride = self.stride(index);
            let side = &mut offsets[usize::from(!chosen.contains(&index))];
            *side = side.iter().flat_map(|offset| (0..size).map(move |level| offset + level * stride)).collect();
        }
        offsets
    }
}
