//! `railcan commission` on the kernel's simulated GPIO lines.
