#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/range.hpp"

namespace nvmeext::emulator {

/// What `emu:FILE?OPTION=VALUE&...` asks for. docs/emulator.md explains each option.
struct Settings {
  std::string path;

  // The first namespace.
  std::uint64_t size = 0;
  std::uint64_t ncap = 0;
  std::uint64_t block_size = 4096;
  std::uint64_t metadata_size = 0;
  std::uint64_t interleaved = 0;
  std::uint64_t pi = 0;
  std::uint64_t pi_first = 0;
  std::string guard = "16";
  std::uint64_t qualified = 0;
  std::uint64_t read_only = 0;
  std::string command_set = "nvm";
  std::uint64_t key_value = 0;
  std::uint64_t nguid = 1;

  // The controller.
  std::string serial;
  std::string model = "nvmeext emulator";
  std::string version = "2.1";
  std::uint64_t controller_id = 0;
  std::uint64_t mdts = 8;
  std::uint64_t host_limit = 0;
  std::uint64_t nuse = 1;
  std::uint64_t nn = 4096;
  std::uint64_t crdt = 0;

  // Get LBA Status.
  std::uint64_t ralbas = 1;
  std::uint64_t glss = 1;
  std::uint64_t granularity = 1;
  std::uint64_t report_granularity = 1;
  std::uint64_t max_descriptors = UINT32_MAX;
  std::uint64_t max_descriptor_blocks = std::uint64_t{1} << 32U;
  std::uint64_t plain_nlb = 0;
  std::uint64_t stripes = 0;
  std::string cmpc = "exact";
  std::uint64_t log_elements = 1;
  std::uint64_t estulb = 0;

  // Holes.
  std::string holes = "zero";
  std::string write_zeroes = "on";
  std::uint64_t deallocate = 1;
  std::uint64_t dulbe = 0;
  std::uint64_t dae = 1;
  std::uint64_t dsm = 1;
  std::uint64_t wzds = 1;
  std::uint64_t wzsl = 0;
  std::uint64_t free_granularity = 0;

  // Management.
  std::uint64_t namespaces = 1;
  std::uint64_t capacity = 0;
  std::uint64_t ns_granularity = mib;
  std::uint64_t management_pages = 1;
  std::uint64_t vfs = 0;
  std::uint64_t vfs_enabled = UINT16_MAX;
  std::uint64_t vf_numbers = 1;
  std::uint64_t vf_off_status = 0x4120;
  std::uint64_t primary_holds = 0;
  std::uint64_t grant = UINT16_MAX;

  // Health.
  std::uint64_t critical_warning = 0;
  std::uint64_t temperature = 310;
  std::uint64_t spare = 100;
  std::uint64_t spare_threshold = 10;
  std::uint64_t percent_used = 0;
  std::uint64_t media_errors = 0;
  std::uint64_t rejected_commands = 0;
  std::uint64_t error_entries = 64;
  std::uint64_t self_test = 1;
  std::uint64_t self_test_ms = 0;
  std::uint64_t verify = 1;

  // Faults. Ranges are in blocks.
  std::vector<Range> bad;
  std::uint64_t bad_status = 0x4281;
  std::vector<Range> at_risk;
  std::uint64_t heal = 1;
  std::vector<Range> hide;
  std::uint64_t silent_map = 0;
  std::uint64_t write_cache = 0;
  std::uint64_t delay_us = 0;
  std::string fail;
  std::uint64_t fail_at = 1;
  std::uint64_t fail_count = 1;
  std::uint64_t fail_status = 0x4006;
  std::uint64_t fail_cns = UINT64_MAX;
};

bool is_emulator_name(const std::string& name);
Settings parse_settings(const std::string& name);

}  // namespace nvmeext::emulator
