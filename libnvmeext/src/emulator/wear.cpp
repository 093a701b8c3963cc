#include "emulator/wear.hpp"

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/new_file.hpp"
#include "base/text.hpp"
#include "base/units.hpp"

namespace nvmeext::emulator {
namespace {

/// The first block of `blocks` that an ordered list has.
std::optional<std::uint64_t> first_among(const std::vector<Range>& ranges, Range blocks) {
  const auto found = std::partition_point(ranges.begin(), ranges.end(),
                                          [&](Range range) { return range.end <= blocks.begin; });
  return found != ranges.end() && found->begin < blocks.end
             ? std::optional(std::max(found->begin, blocks.begin))
             : std::nullopt;
}

}  // namespace

Wear::Wear(const Settings& settings) : settings_(settings) {
  if (const std::string path = settings.path + ".health"; path_status(path)) {
    load(path);
  }
  bad_ = without(settings.bad, healed_);
  at_risk_ = without(settings.at_risk, healed_);
  for (std::uint64_t i = 0; i < settings.rejected_commands; ++i) {
    log(0, 0x4002, 0, 0);
  }
  media_errors = settings.media_errors;
  if (media_errors != 0 && !settings.bad.empty()) {
    log(1, 0x4281, 1, settings.bad.front().begin);
  }
}

void Wear::log(std::uint16_t sqid, std::uint16_t status, std::uint32_t nsid, std::uint64_t lba) {
  errors.push_front({++error_count, sqid, status, nsid, lba});
  errors.resize(std::min<std::size_t>(errors.size(), 256));
}

void Wear::note_failure(const Command& command, std::uint16_t status) {
  const bool is_io = command.queue == Queue::io;
  const std::uint64_t slba = is_io ? std::uint64_t{command.cdw11} << 32U | command.cdw10 : 0;
  const bool unrecovered = (status & 0x7ffU) == 0x281;
  media_errors += unrecovered ? 1 : 0;
  log(is_io ? 1 : 0, status, command.nsid,
      unrecovered ? first_among(bad_, {slba, slba + (command.cdw12 & 0xffffU) + 1}).value_or(slba) : slba);
}

void Wear::note_written(std::uint32_t nsid, Range blocks) {
  if (nsid != 1 || settings_.heal == 0 || !(first_among(bad_, blocks) || first_among(at_risk_, blocks))) {
    return;
  }
  const std::vector<Range> faulty = either(bad_, at_risk_);
  healed_ = either(healed_, without(faulty, without(faulty, {blocks})));
  bad_ = without(bad_, {blocks});
  at_risk_ = without(at_risk_, {blocks});
  save();
}

void Wear::save() const {
  std::string text;
  for (const Range range : healed_) {
    text += fmt::format("healed {} {}\n", range.begin, range.end);
  }
  for (const SelfTest& test : self_tests) {
    text += fmt::format("test {} {} {}{}\n", test.code, test.result, test.end_ms,
                        test.failing_lba ? fmt::format(" {}", *test.failing_lba) : "");
  }
  replace_file(settings_.path + ".health", text);
}

void Wear::load(const std::string& path) {
  const std::string text = read_whole_file(path, 16 * mib);
  for (const std::string_view line : split(text, '\n')) {
    const auto words = split_words(line);
    const auto number = [&](std::size_t index) { return parse_number(words[index], path, INT64_MAX); };
    if (words.size() == 3 && words[0] == "healed") {
      healed_.push_back({number(1), number(2)});
    } else if ((words.size() == 4 || words.size() == 5) && words[0] == "test") {
      self_tests.push_back(
          {number(1), number(2), number(3), words.size() == 5 ? std::optional(number(4)) : std::nullopt});
    } else if (!words.empty()) {
      fail(ErrorKind::usage, "{} cannot be read; remove the file to start afresh", path);
    }
  }
  healed_ = normalized(healed_);
}

}  // namespace nvmeext::emulator
