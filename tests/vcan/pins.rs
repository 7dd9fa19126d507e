//! Nodes on the kernel's simulated GPIO lines and PWM chip.
