//! Checks and forms of text that people write and read.

use amble_nav::geometry::Vec2;

/// No name has more characters.
pub const LONGEST_NAME: usize = 64;

/// True if `text` is one line that is not blank, and has up to `longest` characters.
pub fn is_printable(text: &str, longest: usize) -> bool {
    text.chars().count() <= longest && !text.trim().is_empty() && !text.contains(char::is_control)
}

/// `(x, y)`, to a tenth of a metre.
pub fn position_text(position: Vec2) -> String {
    // Adding zero turns a negative zero into a plain one.
    let [x, y] = [position.x, position.y].map(|it| (it * 10.0).round() / 10.0 + 0.0);
    format!("({x:.1}, {y:.1})")
}
