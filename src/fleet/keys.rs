//! A fleet's certificates, and the secret with which its messages are signed.

use std::fs::{DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;

use rcgen::{BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair};

use super::{FleetError, random_bytes};

pub const AUTHORITY: &str = "authority.pem";
pub const CERTIFICATE: &str = "certificate.pem";
pub const PRIVATE_KEY: &str = "private.key";
pub const SIGNING_KEY: &str = "signing.key";
const AUTHORITY_KEY: &str = "authority.key";

pub fn read(folder: &Path, file: &str) -> Result<String, FleetError> {
    let path = folder.join(file);
    let text = amble_formats::text::read(&path, 1).map_err(io::Error::other).and_then(|text| {
        match text.trim().len() {
            0..64 => Err(io::Error::new(io::ErrorKind::InvalidData, "it is cut short")),
            _ => Ok(text),
        }
    });
    text.map_err(|source| FleetError::Keys { path, source })
}

/// Writes a new file that only its owner can read. Nothing is ever overwritten.
fn write(folder: &Path, file: &str, text: &str) -> Result<(), FleetError> {
    let path = folder.join(file);
    let created = DirBuilder::new().recursive(true).mode(0o700).create(folder);
    let opened =
        created.and_then(|()| OpenOptions::new().write(true).create_new(true).mode(0o600).open(&path));
    opened
        .and_then(|mut file| file.write_all(text.as_bytes()))
        .map_err(|source| FleetError::Write { path, source })
}

/// Gives `member` a folder of keys in `folder`, founding the fleet there first if need be. False if it had one.
///
/// Certificates do not expire, since a rover's clock may be anywhere.
pub fn issue_keys(folder: &Path, member: &str) -> Result<bool, FleetError> {
    let mut authority = CertificateParams::default();
    authority.distinguished_name.push(DnType::CommonName, "amble fleet");
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.not_before = rcgen::date_time_ymd(1970, 1, 1);
    if !folder.join(AUTHORITY).exists() {
        let key = KeyPair::generate()?;
        write(folder, AUTHORITY_KEY, &key.serialize_pem())?;
        write(folder, SIGNING_KEY, &random_bytes::<32>()?.map(|byte| format!("{byte:02x}")).concat())?;
        write(folder, AUTHORITY, &authority.self_signed(&key)?.pem())?;
    }
    let own = folder.join(member);
    if own.exists() {
        return Ok(false);
    }
    let (mut holder, key) =
        (CertificateParams::new(["member.amble.invalid".to_owned()])?, KeyPair::generate()?);
    holder.distinguished_name.push(DnType::CommonName, member);
    holder.not_before = authority.not_before;
    holder.extended_key_usages =
        vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
    let issuer = Issuer::new(authority, KeyPair::from_pem(&read(folder, AUTHORITY_KEY)?)?);
    let files = [
        (CERTIFICATE, holder.signed_by(&key, &issuer)?.pem()),
        (PRIVATE_KEY, key.serialize_pem()),
        (AUTHORITY, read(folder, AUTHORITY)?),
        (SIGNING_KEY, read(folder, SIGNING_KEY)?),
    ];
    files.iter().try_for_each(|(file, text)| write(&own, file, text)).map(|()| true)
}
