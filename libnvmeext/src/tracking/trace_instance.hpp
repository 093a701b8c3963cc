#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "base/file.hpp"

namespace nvmeext {

/// How the records of one kernel event are laid out.
class TraceEvent {
 public:
  TraceEvent() = default;
  /// From the event's `format` file.
  explicit TraceEvent(std::string_view format);

  bool describes(Bytes record) const;
  /// Fails if the kernel has no such field. Of a text, it gives the first character.
  std::uint64_t field(Bytes record, std::string_view name) const;

 private:
  struct Field {
    std::size_t offset;
    std::size_t size;
  };

  std::optional<std::uint64_t> id_;
  std::map<std::string, Field, std::less<>> fields_;
};

/// Calls `visit` for each record in a page of a ring buffer, from a kernel whose `long` has `word_bytes`.
void for_each_record(Bytes page, std::size_t word_bytes, const std::function<void(Bytes)>& visit);

/// A ring buffer of our own in tracefs. Other tracers neither see nor filter it. It is removed at the end, by
/// a guardian if this process is killed. tracefs need not be mounted.
class TraceInstance {
 public:
  TraceInstance();
  TraceInstance(const TraceInstance&) = delete;
  TraceInstance& operator=(const TraceInstance&) = delete;
  ~TraceInstance();

  /// `name` is such as "block/block_rq_complete".
  TraceEvent enable(const std::string& name, const std::string& filter);

  /// Calls `visit` for every record so far. Each processor's come in order.
  void drain(const std::function<void(Bytes)>& visit);

  /// How many records did not fit, so far.
  std::uint64_t lost_records() const;
  /// False if someone has turned it, or one of its events, off.
  bool is_recording() const;

 private:
  void set_up();
  void remove();
  std::string path(const std::string& name) const;

  File tracefs_;
  std::string folder_;  ///< Relative to that.
  File guardian_;
  std::vector<std::string> processors_;
  std::vector<File> pipes_;
  std::vector<std::string> events_;
  std::vector<std::uint8_t> page_;
};

}  // namespace nvmeext
