//! The two containers of ROS 2 bags.

use std::collections::HashMap;
use std::io::{self, Read};
use std::path::Path;

use mcap::records::Record;
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};
use rusqlite::{Connection, OpenFlags};

use super::container::{LONGEST_RECORD, ZSTD_MAGIC, unwrapped};
use super::wire::{Encoding, Message};

/// Hands over a message, which the recorder may have compressed by itself.
fn unpack(message: Message<'_>, take: &mut dyn FnMut(Message<'_>)) -> io::Result<()> {
    if message.encoding == Encoding::Cdr && message.data.starts_with(ZSTD_MAGIC) {
        let mut data = Vec::new();
        zstd::Decoder::new(message.data)?.take(LONGEST_RECORD as u64).read_to_end(&mut data)?;
        take(Message { data: &data, ..message });
    } else {
        take(message);
    }
    Ok(())
}

pub fn read_mcap(mut bytes: impl Read, take: &mut dyn FnMut(Message<'_>)) -> io::Result<()> {
    let options = LinearReaderOptions::default().with_record_length_limit(LONGEST_RECORD);
    let (mut reader, mut schemas, mut channels) =
        (LinearReader::new_with_options(options), HashMap::new(), HashMap::new());
    while let Some(event) = reader.next_event() {
        match event.map_err(io::Error::other)? {
            LinearReadEvent::ReadRequest(wanted) => {
                let written = bytes.read(reader.insert(wanted))?;
                reader.notify_read(written);
            }
            LinearReadEvent::Record { opcode, data } => {
                match mcap::parse_record(opcode, data).map_err(io::Error::other)? {
                    Record::Schema { header, .. } => drop(schemas.insert(header.id, header.name)),
                    Record::Channel(channel) => drop(channels.insert(channel.id, channel)),
                    Record::Message { header, data } => {
                        let Some(channel) = channels.get(&header.channel_id) else { continue };
                        let encoding =
                            if channel.message_encoding == "ros1" { Encoding::Ros1 } else { Encoding::Cdr };
                        let kind = schemas.get(&channel.schema_id).map_or("", String::as_str);
                        unpack(Message { topic: &channel.topic, kind, encoding, data: &data }, take)?;
                    }
                    _ => {}
                }
            }
        }
    }
    Ok(())
}

pub fn read_sqlite(path: &Path, take: &mut dyn FnMut(Message<'_>)) -> io::Result<()> {
    let (mut bytes, is_wrapped) = unwrapped(path)?;
    let mut copy = is_wrapped.then(tempfile::NamedTempFile::new).transpose()?;
    let copied = copy.as_mut().map(|copy| io::copy(&mut bytes, copy)).transpose();
    let path = std::path::absolute(copy.as_ref().map_or(path, |copy| copy.path()))?;
    // Unless a killed recorder has left a journal, nothing is written beside the bag, which may be read-only.
    let has_journal = Path::new(&format!("{}-wal", path.display())).exists();
    let escaped: String =
        path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
    let uri = format!("file:{escaped}?immutable={}", u8::from(!has_journal));
    let mut read = || -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let bag =
            Connection::open_with_flags(&uri, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)?;
        // Without this, SQLite refuses the whole of a file that is shorter than its header says.
        bag.pragma_update(None, "writable_schema", true)?;
        let mut query = bag.prepare(
            "SELECT name, type, data FROM messages CROSS JOIN topics ON topics.id = topic_id ORDER BY messages.id",
        )?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next()? {
            let (topic, kind, data) =
                (row.get_ref(0)?.as_str()?, row.get_ref(1)?.as_str()?, row.get_ref(2)?.as_blob()?);
            unpack(Message { topic, kind, encoding: Encoding::Cdr, data }, take)?;
        }
        Ok(())
    };
    let outcome = read().map_err(io::Error::other);
    copied.and(outcome)
}
