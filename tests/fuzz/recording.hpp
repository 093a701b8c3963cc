// A recording is what a reader saw of a volume: a type of 24 bytes, a size, and then pieces, each an offset
// of 5 bytes, a length of 1 and the data. All else reads as zeros. Any input is one.
#pragma once

#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "base/range.hpp"

struct Recording {
  static constexpr std::size_t type_bytes = 24;
  static constexpr std::size_t header_bytes = type_bytes + 5;

  struct Piece {
    std::uint64_t offset;
    nvmeext::Bytes data;
  };

  /// It points into `input`.
  static Recording decode(nvmeext::Bytes input) {
    Recording recording;
    if (input.size() < header_bytes) {
      return recording;
    }
    const std::string_view type = nvmeext::text_of(input.first(type_bytes));
    recording.type = type.substr(0, type.find('\0'));
    recording.size_bytes = number(input.subspan(type_bytes));
    for (input = input.subspan(header_bytes); input.size() > 6;) {
      const std::size_t length = std::min<std::size_t>(input[5], input.size() - 6);
      recording.pieces.push_back({number(input), input.subspan(6, length)});
      input = input.subspan(6 + length);
    }
    return recording;
  }

  std::string encode() const {
    std::string text = type;
    text.resize(type_bytes);
    append(text, size_bytes, 5);
    for (const Piece& piece : pieces) {
      append(text, piece.offset, 5);
      append(text, piece.data.size(), 1);
      text += nvmeext::text_of(piece.data);
    }
    return text;
  }

  /// Lays the pieces over `data`, which is what lies at `offset`.
  void overlay(std::uint64_t offset, nvmeext::MutableBytes data) const {
    for (const Piece& piece : pieces) {
      const nvmeext::Range shared = nvmeext::intersection({offset, offset + data.size()},
                                                          {piece.offset, piece.offset + piece.data.size()});
      if (!shared.empty()) {
        nvmeext::copy_bytes(piece.data.subspan(shared.begin - piece.offset, shared.size()),
                            data.subspan(shared.begin - offset));
      }
    }
  }

  std::string type;
  std::uint64_t size_bytes = 0;
  std::vector<Piece> pieces;

 private:
  static std::uint64_t number(nvmeext::Bytes bytes) {
    return nvmeext::load_le<std::uint32_t>(bytes, 0) | std::uint64_t{bytes[4]} << 32U;
  }

  static void append(std::string& text, std::uint64_t value, int width) {
    for (int i = 0; i < width; ++i) {
      text += static_cast<char>(value >> (8 * i));
    }
  }
};
