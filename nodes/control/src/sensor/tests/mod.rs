//! Tag readers, track sensors and the odometer, each on its own.

mod odometer;
mod tag_parser;
mod track_sensor;
