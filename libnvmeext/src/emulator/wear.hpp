#pragma once

#include <deque>
#include <optional>
#include <vector>

#include <nvmeext/spec/command.hpp>

#include "emulator/settings.hpp"

namespace nvmeext::emulator {

/// What has happened to the drive: its bad blocks, its errors and its self-tests. Healed blocks and
/// self-tests are kept in FILE.health, for the next process. Ranges are in blocks of the first namespace.
class Wear {
 public:
  struct LoggedError {
    std::uint64_t count;
    std::uint16_t sqid;
    std::uint16_t status;
    std::uint32_t nsid;
    std::uint64_t lba;
  };

  struct SelfTest {
    std::uint64_t code;
    std::uint64_t result;
    std::uint64_t end_ms;  ///< Since 1970. It runs until then.
    std::optional<std::uint64_t> failing_lba;
  };

  explicit Wear(const Settings& settings);

  const std::vector<Range>& bad() const { return bad_; }
  const std::vector<Range>& at_risk() const { return at_risk_; }
  void note_written(std::uint32_t nsid, Range blocks);
  void note_failure(const Command& command, std::uint16_t status);
  void save() const;

  std::deque<LoggedError> errors;  ///< Newest first.
  std::uint64_t error_count = 0;
  std::uint64_t media_errors = 0;
  std::deque<SelfTest> self_tests;  ///< Newest first.

 private:
  void load(const std::string& path);
  void log(std::uint16_t sqid, std::uint16_t status, std::uint32_t nsid, std::uint64_t lba);

  const Settings& settings_;
  std::vector<Range> healed_;
  std::vector<Range> bad_;
  std::vector<Range> at_risk_;
};

}  // namespace nvmeext::emulator
