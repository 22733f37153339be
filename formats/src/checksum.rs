//! The CRC-32 that ends each of amble's own stored formats, least byte first.

const CHECKSUM: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

/// `bytes`, with their checksum after them.
pub fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(CHECKSUM.checksum(&bytes).to_le_bytes());
    bytes
}

/// What comes before the checksum, if that is right.
pub fn unsealed(bytes: &[u8]) -> Option<&[u8]> {
    let (rest, sum) = bytes.split_last_chunk()?;
    (CHECKSUM.checksum(rest) == u32::from_le_bytes(*sum)).then_some(rest)
}
