//! The sensor node: track sensors and waiting cars beside the line, or the odometer and tag readers
//! on a train. It turns edges into states and running counts, so that a lost frame loses nothing.

mod axle_counter;
mod fine_distance;
mod heads;
mod hub;
mod odometer;
mod presence;
mod quadrature;
mod second_wheel;
mod tag_parser;
#[cfg(test)]
mod tests;
mod track_sensor;

pub use fine_distance::FineDistance;
pub(crate) use hub::SensorHub;
pub use hub::SensorHubConfig;
pub use odometer::{OdometerConfig, STANDSTILL};
pub use quadrature::{Quadrature, Rotation};
pub use second_wheel::SecondWheelConfig;
pub use tag_parser::{TagParser, parse_tag, with_checksum};
pub use track_sensor::{TrackSensor, TrackSensorConfig};
