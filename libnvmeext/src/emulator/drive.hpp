// The emulated drive's state, and the handlers that act on it. They know the wire format by their own
// offsets and share no code with spec/, so that a mistake on one side shows on the other.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include <nvmeext/spec/command.hpp>

#include "emulator/medium.hpp"
#include "emulator/settings.hpp"
#include "emulator/wear.hpp"

namespace nvmeext::emulator {

/// Thrown by a handler to complete the command with this status.
struct Rejection {
  std::uint16_t status;
};

constexpr std::uint16_t invalid_opcode = 0x4001;
constexpr std::uint16_t invalid_field = 0x4002;
constexpr std::uint16_t invalid_namespace = 0x400b;
constexpr std::uint16_t lba_out_of_range = 0x4080;

inline void require(bool condition, std::uint16_t status = invalid_field) {
  if (!condition) {
    throw Rejection{status};
  }
}

struct Namespace {
  std::uint64_t blocks = 0;
  std::uint64_t format = 0;
  bool shared = true;
  std::set<std::uint64_t> controllers;
  std::unique_ptr<Medium> medium;  ///< Opened on first use.
};

struct Secondary {
  bool online = false;
  std::array<std::uint64_t, 2> resources{};  ///< VQ, VI.
};

struct Drive {
  static constexpr std::array<std::uint64_t, 2> most_per_secondary{8, 6};

  explicit Drive(Settings chosen);

  /// Fails as the specification says for an NSID that is invalid or not attached here.
  Namespace& active(std::uint32_t nsid);
  bool is_active(std::uint32_t nsid) const;
  /// The Command Set Identifier.
  std::uint8_t command_set(std::uint32_t nsid) const;
  Medium& medium(std::uint32_t nsid);
  std::string backing_path(std::uint32_t nsid) const;
  std::uint64_t unallocated_bytes() const;
  bool has_controller(std::uint64_t cntlid) const {
    return cntlid == settings.controller_id || secondaries.contains(cntlid);
  }
  /// As on real drives, a secondary's identifier is not its VF number.
  std::uint64_t vf_number(std::uint64_t cntlid) const { return cntlid - settings.controller_id - 2; }
  std::uint64_t flexible_total(std::size_t type) const { return settings.vfs * (type == 0 ? 4 : 3); }
  std::uint64_t flexible_assigned(std::size_t type) const;

  /// Keeps what management commands changed in FILE.state, for the next process.
  void save() const;

  const Settings settings;
  const std::uint64_t nn = settings.nn;
  Wear wear{settings};
  std::uint32_t version = 0;
  std::string serial;
  std::vector<Format> formats;
  std::map<std::uint32_t, Namespace> namespaces;
  std::map<std::uint64_t, Secondary> secondaries;  ///< By controller identifier.
  std::array<std::uint64_t, 2> primary_resources{};
  std::map<std::uint64_t, std::uint64_t> features;
  std::vector<std::uint8_t> held_log;  ///< Log 0Eh, while a reading with RAE holds it.

 private:
  void load(const std::string& text);
};

/// One command on its way through a handler, which returns DW0.
struct Request {
  const Command& command;
  MutableBytes data;
  MutableBytes metadata;
};

std::uint32_t identify(Drive& drive, const Request& request);
std::uint32_t get_lba_status(Drive& drive, const Request& request);
std::uint32_t get_log_page(Drive& drive, const Request& request);
std::uint32_t access_feature(Drive& drive, const Request& request);
std::uint32_t manage_namespace(Drive& drive, const Request& request);
std::uint32_t attach_namespace(Drive& drive, const Request& request);
std::uint32_t manage_virtualization(Drive& drive, const Request& request);
std::uint32_t transfer(Drive& drive, const Request& request);
std::uint32_t write_zeroes(Drive& drive, const Request& request);
std::uint32_t manage_dataset(Drive& drive, const Request& request);
std::uint32_t flush(Drive& drive, const Request& request);
std::uint32_t verify_blocks(Drive& drive, const Request& request);
std::uint32_t run_self_test(Drive& drive, const Request& request);

std::vector<std::uint8_t> error_log(const Drive& drive);
std::vector<std::uint8_t> smart_log(const Drive& drive);
std::vector<std::uint8_t> self_test_log(const Drive& drive);

}  // namespace nvmeext::emulator
