//! Draws the bars of a bar chart with block characters.

const WIDTH: f64 = 20.0;
/// The block characters from one eighth of a cell to a full cell.
const EIGHTHS: [char; 8] = ['▏', '▎', '▍', '▌', '▋', '▊', '▉', '█'];
const NEGATIVE: char = '░';

/// Returns the bar for `value`. `greatest` is the largest absolute value in the chart, whose bar
/// has the full width.
pub fn bar(value: f64, greatest: f64) -> String {
    if value == 0.0 {
        return String::new();
    }
    let cells = value.abs() / greatest * WIDTH;
    if value < 0.0 {
        return std::iter::repeat_n(NEGATIVE, cells.ceil() as usize).collect();
    }
    let eighths = ((cells * 8.0).round() as usize).max(1);
    let full = std::iter::repeat_n(EIGHTHS[7], eighths / 8);
    full.chain((eighths % 8).checked_sub(1).map(|rest| EIGHTHS[rest]))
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
