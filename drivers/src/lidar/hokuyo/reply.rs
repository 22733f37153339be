//! The replies of SCIP 2.0: an echo, a status, data lines and an empty line.

use amble_nav::time::Timestamp;

/// No reply is longer; a stream with no empty line in this many bytes is noise.
const LONGEST_REPLY: usize = 64 * 1024;
/// Each request that the reader knows, and the number of digits after it.
const REQUESTS: [(&str, usize); 16] = [
    ("MD", 13),
    ("ME", 13),
    ("MS", 13),
    ("GD", 10),
    ("GE", 10),
    ("GS", 10),
    ("SS", 6),
    ("CR", 2),
    ("TM", 1),
    ("SCIP2.0", 0),
    ("QT", 0),
    ("BM", 0),
    ("RS", 0),
    ("PP", 0),
    ("VV", 0),
    ("II", 0),
];

/// A reply whose check characters all hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScipReply {
    /// The request's letters.
    pub request: &'static str,
    /// Two characters, or a SCIP 1.1 sensor's one and a space.
    pub status: [u8; 2],
    /// The data.
    pub body: ScipData,
}

/// The data of a [`ScipReply`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ScipData {
    /// None, or none that is used.
    Empty,
    /// The answer to `PP`.
    Geometry(SensorParameters),
    /// One scan.
    Ranges(Ranges),
}

/// What a sensor says of itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SensorParameters {
    /// `MODL`.
    pub model: String,
    /// `DMIN` and `DMAX`, mm.
    pub range: (u32, u32),
    /// `ARES`: steps in a full turn.
    pub steps_per_turn: u32,
    /// `AMIN` and `AMAX`: the first and the last step that it measures.
    pub steps: (u32, u32),
    /// `AFRT`: the step that points ahead.
    pub front_step: u32,
    /// `SCAN`: turns a minute.
    pub rpm: u32,
}

/// One scan as the sensor sent it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ranges {
    /// The sensor's clock at the first step: milliseconds in 24 bits.
    pub stamp: u32,
    /// The step of the first value.
    pub first_step: u32,
    /// Steps to a value.
    pub grouping: u32,
    /// Millimetres, or an error code below 20.
    pub values: Vec<u32>,
}

/// Cuts the sensor's stream into replies.
#[derive(Debug, Default)]
pub struct ReplyReader {
    held: Vec<u8>,
    began: Timestamp,
}

impl ReplyReader {
    /// Adds `bytes`, which arrived at `now`. Calls `found` with each reply and the time of its first byte, and with
    /// `None` for each that is damaged.
    pub fn feed(
        &mut self,
        bytes: &[u8],
        now: Timestamp,
        mut found: impl FnMut(Option<(ScipReply, Timestamp)>),
    ) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            if self.held.is_empty() {
                if piece == b"\n" {
                    continue;
                }
                self.began = now;
            }
            self.held.extend_from_slice(piece);
            if let Some(text) = self.held.strip_suffix(b"\n\n") {
                // Noise may have come first, or have joined the remains of the last reply to this one.
                let lines: Vec<&[u8]> = text.split(|&byte| byte == b'\n').collect();
                found(
                    (0..lines.len())
                        .find_map(|first| parse(&lines[first..]))
                        .map(|reply| (reply, self.began)),
                );
                self.held.clear();
            } else if self.held.len() > LONGEST_REPLY {
                found(None);
                self.held.clear();
            }
        }
    }
}

/// The check character of a line.
pub fn check_character(text: &[u8]) -> u8 {
    (text.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte)) & 0x3F) + 0x30
}

fn checked(line: &[u8]) -> Option<&[u8]> {
    let (check, text) = line.split_last()?;
    (*check == check_character(text)).then_some(text)
}

fn parse(lines: &[&[u8]]) -> Option<ScipReply> {
    let [echo, status, data @ ..] = lines else { return None };
    let status = match **status {
        [only] => [only, b' '],
        _ => checked(status)?.try_into().ok()?,
    };
    let (request, digits) = REQUESTS.into_iter().find_map(|(request, digits)| {
        let (head, digits) = echo.split_at(echo.len().checked_sub(digits)?);
        (head.ends_with(request.as_bytes()) && digits.iter().all(u8::is_ascii_digit))
            .then_some((request, digits))
    })?;
    let body = match request.as_bytes() {
        _ if data.is_empty() => ScipData::Empty,
        b"PP" => ScipData::Geometry(parse_geometry(data)?),
        [b'M' | b'G', encoding] => ScipData::Ranges(parse_ranges(*encoding, digits, data)?),
        b"VV" | b"II" => data.iter().all(|line| fact(line).is_some()).then_some(ScipData::Empty)?,
        _ => data.iter().all(|line| checked(line).is_some()).then_some(ScipData::Empty)?,
    };
    Some(ScipReply { request, status, body })
}

/// The key and value of a line `KEY:value;c`. The check character may itself be `;`, so it is cut by position.
fn fact(line: &[u8]) -> Option<(&str, &str)> {
    let [text @ .., b';', check] = line else { return None };
    (*check == check_character(text)).then_some(str::from_utf8(text).ok()?.split_once(':')?)
}

fn parse_geometry(lines: &[&[u8]]) -> Option<SensorParameters> {
    let facts: Vec<(&str, &str)> = lines.iter().map(|line| fact(line)).collect::<Option<_>>()?;
    let text = |wanted: &str| facts.iter().find(|(key, _)| *key == wanted).map(|(_, value)| *value);
    let number = |wanted: &str| text(wanted)?.trim().parse::<u32>().ok();
    let geometry = SensorParameters {
        model: text("MODL").unwrap_or_default().to_owned(),
        range: (number("DMIN")?, number("DMAX")?),
        steps_per_turn: number("ARES")?,
        steps: (number("AMIN")?, number("AMAX")?),
        front_step: number("AFRT")?,
        rpm: number("SCAN")?,
    };
    let SensorParameters { steps: (first, last), steps_per_turn, rpm, .. } = geometry;
    (first < last && last <= 9999 && steps_per_turn > 0 && rpm > 0).then_some(geometry)
}

fn parse_ranges(encoding: u8, digits: &[u8], lines: &[&[u8]]) -> Option<Ranges> {
    let decimal =
        |digits: &[u8]| digits.iter().fold(0, |number, digit| number * 10 + u32::from(digit - b'0'));
    let (first_step, last_step) = (decimal(&digits[..4]), decimal(&digits[4..8]));
    let grouping = decimal(&digits[8..10]).max(1);
    let (stamp, lines) = lines.split_first()?;
    let stamp = decode(checked(stamp).filter(|text| text.len() == 4)?)?;
    let text = lines.iter().map(|line| checked(line)).collect::<Option<Vec<_>>>()?.concat();
    // With intensities, each range is followed by three more characters.
    let (width, stride) = match encoding {
        b'S' => (2, 2),
        b'E' => (3, 6),
        _ => (3, 3),
    };
    if text.len() != (last_step.checked_sub(first_step)? / grouping + 1) as usize * stride {
        return None;
    }
    let values = text.chunks(stride).map(|value| decode(&value[..width])).collect::<Option<_>>()?;
    Some(Ranges { stamp, first_step, grouping, values })
}

/// Six bits to a character, the most significant first.
fn decode(text: &[u8]) -> Option<u32> {
    let bits = |character: u8| character.checked_sub(0x30).filter(|bits| *bits < 0x40);
    text.iter().try_fold(0, |number, &character| Some(number << 6 | u32::from(bits(character)?)))
}
