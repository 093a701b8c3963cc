#include "progress.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "base/units.hpp"
#include "copy/describe.hpp"
#include "report/documents.hpp"
#include "signals.hpp"

namespace nvmeext::cli {
namespace {

std::string bar_line(const Progress& progress) {
  if (const auto behind_bytes = bytes_behind(progress)) {
    return fmt::format("standby, {} behind; to finish: kill -USR1 {}", format_size(*behind_bytes), getpid());
  }
  constexpr std::size_t width = 20;
  const auto done = static_cast<double>(progress.done_bytes);
  const std::string phase =
      progress.phase == std::string("round") ? fmt::format("round {}", progress.round) : progress.phase;
  if (phase == "wait" || phase == "owners") {
    return fmt::format("{}  {}", phase == "wait" ? "waiting" : "looking for the owners of the bad blocks",
                       format_duration(progress.seconds));
  }
  const double rate = done / progress.seconds;
  const std::string speed = fmt::format("{}/s", format_size(static_cast<std::uint64_t>(rate)));
  if (progress.total_bytes.value_or(0) == 0) {
    return fmt::format("{} {}  {}", phase, format_size(progress.done_bytes), speed);
  }
  const auto total = static_cast<double>(*progress.total_bytes);
  const std::string filled(static_cast<std::size_t>(done / total * width), '#');
  const std::string rest = done < total && rate > 0
                               ? format_duration(std::ceil((total - done) / rate)) + " left"
                           : progress.bytes_zeroed != 0 ? format_size(progress.bytes_zeroed) + " zeroed"
                                                        : "";
  return fmt::format("{} [{:.<{}}] {:3.0f}% of {}  {}  {}", phase, filled, width,
                     std::floor(done / total * 100), format_size(*progress.total_bytes), speed, rest);
}

}  // namespace

ProgressDisplay::ProgressDisplay(const Arguments& arguments, Console& console)
    : console_(console), style_(arguments.text("progress").value_or("bar")) {
  catch_interrupts();
}

bool ProgressDisplay::show(const Progress& progress) {
  if (style_ == "bar" && progress.seconds >= 0.1) {
    console_.status(bar_line(progress));
  }
  if (const std::string phase = progress.phase + std::to_string(progress.round); phase_ != phase) {
    phase_ = phase;
    next_line_seconds_ = 0;
    shown_complete_ = false;
  }
  const bool complete = progress.done_bytes == progress.total_bytes;
  if (style_ == "json" && (progress.seconds >= next_line_seconds_ || (complete && !shown_complete_))) {
    console_.note(dump_json(to_json(progress)));
    next_line_seconds_ = std::floor(progress.seconds) + 1;
    shown_complete_ = complete;
  }
  return !interrupt_requested();
}

void ProgressDisplay::attach(ReadOptions& options) {
  options.on_progress = [this](const Progress& progress) { return show(progress); };
  options.on_warning = [this](const std::string& text) {
    style_ == "json" ? console_.note(dump_json({{"warning", text}})) : console_.warn(text);
  };
}

}  // namespace nvmeext::cli
