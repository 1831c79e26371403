//! Bars of text.

const WIDTH: f64 = 20.0;
/// From an eighth of a cell to a whole one.
const EIGHTHS: [char; 8] = ['▏', '▎', '▍', '▌', '▋', '▊', '▉', '█'];
const NEGATIVE: char = '░';

/// `greatest` is the greatest size of any value, whatever its sign.
pub fn bar(value: f64, greatest: f64) -> String {
    if value == 0.0 {
        return String::new();
    }
    let cells = value.abs() / greatest * WIDTH;
    if value < 0.0 {
        return std::iter::repeat_n(NEGATIVE, cells.ceil() as usize).collect();
    }
    let eighths = ((cells * 8.0).round() as usize).max(1);
    let whole = std::iter::repeat_n(EIGHTHS[7], eighths / 8);
    whole
        .chain((eighths % 8).checked_sub(1).map(|rest| EIGHTHS[rest]))
        .collect()
}

pub fn is_part_of_bar(character: char) -> bool {
    character == NEGATIVE || EIGHTHS.contains(&character)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_follow_the_values() {
        let bars = [2.5, 0.001, 0.0, -2.0].map(|value| bar(value, 20.0));
        assert_eq!(bars, ["██▌", "▏", "", "░░"]);
    }
}
