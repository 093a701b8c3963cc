#pragma once

#include "copy/sink.hpp"
#include "endpoint/stream.hpp"

namespace nvmeext {

/// Every byte in order, holes as zeros.
class StreamSink : public Sink {
 public:
  StreamSink(Stream& stream, Monitor& monitor) : stream_(stream), monitor_(monitor), zeros_(mib) {}

  void retire(Job& job) override {
    for (const Range run : job.runs) {
      pad_to(run.begin);
      stream_.write(job.blocks.data(run));
      monitor_.bytes_written += run.size();
    }
    pad_to(job.window.end);
  }

  void flush(std::uint64_t /*offset*/) override { stream_.flush(); }

 private:
  void pad_to(std::uint64_t offset) {
    for_each_unit({stream_.position(), offset}, zeros_.size(), [&](Range part) {
      stream_.write(zeros_.bytes().first(part.size()));
      monitor_.bytes_zeroed += part.size();
      monitor_.tick();
    });
  }

  Stream& stream_;
  Monitor& monitor_;
  Buffer zeros_;
};

}  // namespace nvmeext
