//! How much may be unpacked from one file, so that a small one cannot fill the memory, the disk or the day.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

const AT_LEAST_IN_MIB: u64 = 128;
/// Real logs unpack to under ten times their size.
const MOST_RATIO: u64 = 100;

/// The bytes that are left. Its clones draw on the same.
#[derive(Clone)]
pub struct Allowance(Rc<Cell<u64>>);

impl Allowance {
    pub fn of(file: &Path) -> io::Result<Self> {
        Ok(Self(Rc::new(Cell::new(
            file.metadata()?.len().saturating_mul(MOST_RATIO).saturating_add(AT_LEAST_IN_MIB << 20),
        ))))
    }

    pub fn left(&self) -> u64 {
        self.0.get()
    }

    pub fn spend(&self, bytes: usize) -> io::Result<()> {
        let problem = || {
            format!(
                "it unpacks to over {AT_LEAST_IN_MIB} MiB and {MOST_RATIO} times its size; if it is a real log, unpack it first"
            )
        };
        let left = self
            .left()
            .checked_sub(bytes as u64)
            .ok_or_else(|| io::Error::new(io::ErrorKind::FileTooLarge, problem()))?;
        self.0.set(left);
        Ok(())
    }

    /// A reader that spends what it reads.
    pub fn meter<R: Read>(&self, reader: R) -> impl Read + use<R> {
        Metered(reader, self.clone())
    }
}

struct Metered<R>(R, Allowance);

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.spend(count).map(|()| count)
    }
}
