//! The built binary, driven from outside as its users drive it.

mod aggregates;
mod air;
mod air_models;
mod answers;
mod baselines;
mod buffers;
mod clocks;
mod compare;
mod devices;
mod documentation;
mod exact;
mod files;
#[cfg(unix)]
mod firmware;
#[cfg(unix)]
mod gateway;
mod gateways;
mod harness;
mod headline;
#[cfg(unix)]
mod history;
mod idioms;
mod intel_lab;
#[cfg(unix)]
mod keys;
mod layout;
mod library;
mod limits;
#[cfg(unix)]
mod live;
#[cfg(unix)]
mod mosquitto;
mod mote_stats;
mod mote_table;
mod network;
#[cfg(unix)]
mod nrf52840;
mod over_time;
mod planner;
mod planning;
#[cfg(unix)]
mod processes;
#[cfg(unix)]
mod progress;
#[cfg(unix)]
mod prompt;
#[cfg(unix)]
mod publish;
mod radio;
#[cfg(unix)]
mod release;
mod reliable;
mod reproduce;
mod rows_and_groups;
mod scripts;
#[cfg(unix)]
mod serve;
mod several_queries;
#[cfg(unix)]
mod short_packets;
#[cfg(unix)]
mod site;
mod sqlite;
mod tinydb;
mod truthful_rows;
#[cfg(unix)]
mod wireshark;
