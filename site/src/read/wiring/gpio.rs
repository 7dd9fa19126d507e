//! A pin that is wired to a GPIO line.

use railcan_protocol::units::Duration;

use super::Flow;
use super::table::LineTable;
use crate::file::{Problem, Spanned, setting};
use crate::read::schema::Name;
use crate::require;
use crate::spec::terminal::{Bias, GpioLine};

const LONGEST_DEBOUNCE: Duration = Duration::millis(100);

pub fn read(flow: Flow, key: &Name, given: &LineTable) -> Result<GpioLine, Problem> {
    let by_name = given.line.is_some() && given.offset.is_none();
    let by_offset = given.line.is_none() && given.chip.is_some() && given.offset.is_some();
    require!(
        by_name || by_offset,
        key.span(),
        "give either line = \"GPIO17\", or chip = \"gpiochip0\" and offset = 17"
    );
    let is_blank = |name: &Option<String>| name.as_ref().is_some_and(|name| name.trim().is_empty());
    require!(
        !is_blank(&given.line),
        key.span(),
        "the line of {:?} is empty; give its name, such as \"GPIO17\"",
        key.get_ref()
    );
    require!(
        !is_blank(&given.chip),
        key.span(),
        "the chip of {:?} is empty; give its name, such as \"gpiochip0\"",
        key.get_ref()
    );
    require!(
        flow == Flow::Input || (given.bias.is_none() && given.debounce.is_none()),
        key.span(),
        "only an input has `bias` and `debounce`; remove them"
    );
    let bias = match given.bias {
        Some(word) => word.0,
        None => Bias::restricting(given.active_low),
    };
    let zero = Duration::ZERO;
    let debounce = setting(&given.debounce, zero, zero..=LONGEST_DEBOUNCE)?;
    Ok(GpioLine {
        name: given.line.as_ref().map(|name| name.trim().to_owned()),
        chip: given.chip.clone(),
        offset: given.offset.as_ref().map(offset).transpose()?,
        active_low: given.active_low,
        bias,
        debounce,
        shortest_level: debounce,
    })
}

fn offset(given: &Spanned<i64>) -> Result<u32, Problem> {
    let message = "a line's offset is its number on its chip, from 0; `gpioinfo` lists them";
    u32::try_from(*given.get_ref()).map_err(|_| Problem::new(given.span(), message))
}
