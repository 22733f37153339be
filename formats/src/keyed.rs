//! Files of keys and values, TOML and YAML alike, as someone who does not know the syntax may type them.

/// The same text with its title lines made comments, and its decimal commas made points, where that is all that they
/// can be. No line moves. `assign` is what stands between a key and its value.
pub fn mended(text: &str, assign: char) -> String {
    let mut has_begun = false;
    let mend = |line: &str| {
        if !has_begun && is_a_title(line) {
            return format!("# {line}\n");
        }
        has_begun |= !line.trim().is_empty() && !line.trim_start().starts_with('#');
        let line = line.split_inclusive(']').map(with_commas_for_semicolons).collect::<String>();
        match line
            .split_once(assign)
            .filter(|(_, value)| is_one_number(value.split('#').next().unwrap_or_default()))
        {
            Some((key, value)) => format!("{key}{assign}{}\n", value.replacen(',', ".", 1)),
            None => line + "\n",
        }
    };
    text.lines().map(mend).collect()
}

/// Plain words that begin with a capital, and do not end in a number. A setting that has lost its sign is never taken for one.
fn is_a_title(line: &str) -> bool {
    line.starts_with(char::is_uppercase)
        && !line.trim_end().ends_with(char::is_numeric)
        && line.chars().all(|it| it.is_alphanumeric() || " ,-'()".contains(it))
}

/// `1,000` is not, since it may be a thousand.
fn is_one_number(value: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    let parts = value.trim().trim_start_matches('-').split_once(',');
    parts
        .is_some_and(|(whole, rest)| is_digits(whole) && is_digits(rest) && (rest.len() != 3 || whole == "0"))
}

/// For text that may end in a list such as `[3,5; 2]`.
fn with_commas_for_semicolons(text: &str) -> String {
    let is_a_number = |item: &str| is_one_number(item) || item.trim().parse::<f64>().is_ok();
    let is_a_list = |(before, list): &(&str, &str)| {
        let is_a_value = before.trim_end().chars().last().is_none_or(|it| "=:[,".contains(it));
        is_a_value
            && before.matches(['"', '\'']).count() % 2 == 0
            && list.contains(';')
            && list.trim_end_matches(']').split(';').all(is_a_number)
    };
    match text.rsplit_once('[').filter(is_a_list) {
        Some((before, list)) => format!("{before}[{}", list.replace(',', ".").replace(';', ",")),
        None => text.to_owned(),
    }
}

/// True if a comma stands between two digits.
pub fn may_have_a_decimal_comma(text: &str) -> bool {
    text.as_bytes().windows(3).any(|it| it[0].is_ascii_digit() && it[1] == b',' && it[2].is_ascii_digit())
}

/// The number of each line with a list such as `[3,5, 2]`, which is three numbers but may be meant as two.
pub fn doubtful_lines(text: &str) -> impl Iterator<Item = usize> {
    let is_doubtful = |list: &str| {
        may_have_a_decimal_comma(list) && list.contains(", ") && !list.contains(['.', '"', '\''])
    };
    let has_one = move |line: &str| {
        let pieces = line.split('#').next().unwrap_or_default().split(']');
        pieces.filter_map(|it| it.rsplit_once('[')).any(|(_, list)| is_doubtful(list))
    };
    (1..).zip(text.lines()).filter(move |(_, line)| has_one(line)).map(|(number, _)| number)
}

/// What to say of such a line.
pub const DOUBT: &str =
    "each comma here parts two numbers; if one was meant as a decimal comma, write a point";

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_can_mean_nothing_else_is_mended() {
        let typed = "My chair, 2nd floor\n\na = -0,125 # so, 1,5\nb = [[3,5; 2], [1; -2,25]]\nLast line\n";
        assert_eq!(
            mended(typed, '='),
            "# My chair, 2nd floor\n\na = -0.125 # so, 1,5\nb = [[3.5, 2], [1, -2.25]]\nLast line\n"
        );
        for left_alone in [
            "limits.max_speed 0.3\n",
            "a = 1,000\n",
            "a = [3,5, 2]\n",
            "name = 'a: [1;2]'\n",
            "a = [1,000; 2]\n",
            "Max speed 0,3\n",
            "image: m[1;2].pgm\n",
        ] {
            assert_eq!(mended(left_alone, '='), left_alone);
        }
        assert!(doubtful_lines("a = [3,5, 2]\nb = [3,5,2]\nc = [[1,2], [3,4]]\nd = [1, 2,5]").eq([1, 4]));
    }
}
