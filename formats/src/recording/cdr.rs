//! Little-endian CDR, in which ROS 2 serialises its messages.

const HEADER: [u8; 4] = [0, 1, 0, 0];

pub struct Cdr(pub Vec<u8>);

impl Cdr {
    pub fn new() -> Self {
        Self(HEADER.to_vec())
    }

    /// Each number is aligned to its own size.
    pub fn number<const N: usize>(&mut self, bytes: [u8; N]) -> &mut Self {
        self.0.resize(HEADER.len() + (self.0.len() - HEADER.len()).next_multiple_of(N), 0);
        self.0.extend(bytes);
        self
    }

    pub fn count(&mut self, count: usize) -> &mut Self {
        self.number((count as u32).to_le_bytes())
    }

    pub fn singles(&mut self, numbers: impl IntoIterator<Item = f32>) -> &mut Self {
        numbers.into_iter().fold(self, |cdr, number| cdr.number(number.to_le_bytes()))
    }

    pub fn doubles(&mut self, numbers: impl IntoIterator<Item = f64>) -> &mut Self {
        numbers.into_iter().fold(self, |cdr, number| cdr.number(number.to_le_bytes()))
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.count(text.len() + 1).0.extend(text.bytes().chain([0]));
        self
    }

    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.0)
    }
}
