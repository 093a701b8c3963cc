#pragma once

#include <cstdio>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.hpp"
#include "base/json.hpp"

namespace nvmeext::cli {

/// The program's three streams. All text passes through here, so no control byte reaches a terminal, and
/// with --json stdout gets exactly one document.
class Console {
 public:
  Console(std::FILE* in, std::FILE* out, std::FILE* err) : in_(in), out_(out), err_(err) {}

  bool json() const { return json_; }
  void set_json(bool json) { json_ = json; }
  /// Stdout carries a copy's data, so results go to stderr.
  void reserve_stdout() { out_ = err_; }
  /// Stdin carries a copy's data, so it cannot answer a question.
  void reserve_stdin() { in_ = nullptr; }
  /// Whether a path, such as /dev/stdout, leads to where results go.
  bool is_stdout(const std::string& path) const;
  /// The columns of the terminal that results go to; 0 if they go elsewhere. Fields, warnings, errors and
  /// questions are wrapped to their terminal's width.
  std::size_t width() const;
  /// The same for stderr.
  std::size_t error_width() const;

  /// One line of a text result.
  void line(std::string_view text = "");
  /// A line that stands out on a terminal.
  void heading(std::string_view text);
  /// A line of the form "label  value", aligned with its neighbours.
  void field(std::string_view label, std::string_view value);
  /// Rows in aligned columns. The first row is the heading.
  void table(const std::vector<std::vector<std::string>>& rows);
  /// Text of the program's own making, as it is.
  void raw(std::string_view text);
  /// Binary output; refused on a terminal.
  void binary(Bytes bytes);

  /// The JSON result; `schema_version` is added.
  void emit(const Json& document);
  /// Starts the document with an array too long for memory. emit(), or a failure, closes it.
  void begin_array(std::string_view key);
  void array_item(std::string_view json_text);

  /// A line on stderr.
  void note(std::string_view text);
  void warn(std::string_view text);
  /// A line on a terminal's stderr that the next output replaces. Nothing happens off a terminal.
  void status(std::string_view text);

  /// Returns if `yes`, or if the user agrees on a terminal. Otherwise the error is `refused`.
  void confirm(const std::string& action, bool yes);

  /// Reports a failure on stderr, and with --json on stdout too.
  void report(const Error& error);
  /// Fails unless all of the result has been written.
  void flush();

 private:
  void write(std::FILE* stream, std::string_view text);
  void tagged(const char* tag, const char* colour, std::string_view text);

  std::FILE* in_;
  std::FILE* out_;
  std::FILE* err_;
  bool json_ = false;
  bool emitted_ = false;
  bool array_open_ = false;
  bool array_empty_ = true;
  bool status_shown_ = false;
};

}  // namespace nvmeext::cli
