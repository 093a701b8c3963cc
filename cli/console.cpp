#include "console.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <cstring>
#include <nlohmann/json.hpp>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/process.hpp"
#include "base/text.hpp"
#include "wrap.hpp"

namespace nvmeext::cli {
namespace {

bool is_terminal(std::FILE* stream) { return stream != nullptr && isatty(fileno(stream)) == 1; }

std::string styled(std::FILE* stream, const char* style, const std::string& text) {
  const char* no_color = std::getenv("NO_COLOR");
  const char* term = std::getenv("TERM");
  const bool plain =
      (no_color != nullptr && *no_color != 0) || (term != nullptr && std::string_view(term) == "dumb");
  return plain || !is_terminal(stream) ? text : fmt::format("\x1b[{}m{}\x1b[0m", style, text);
}

std::size_t width_of(std::FILE* stream) {
  winsize size{};
  return ioctl(fileno(stream), TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
}

/// Cuts a line to the terminal's width: one that wraps cannot be replaced.
std::string fit_terminal(std::FILE* stream, std::string text) {
  std::size_t room = width_of(stream) > 0 ? width_of(stream) : 80;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool starts_character = (static_cast<unsigned char>(text[i]) & 0xc0U) != 0x80;
    if (starts_character && --room == 0) {
      text.resize(i);
    }
  }
  return text;
}

}  // namespace

bool Console::is_stdout(const std::string& path) const {
  struct stat named {};
  struct stat own {};
  return stat(path.c_str(), &named) == 0 && fstat(fileno(out_), &own) == 0 && !S_ISCHR(own.st_mode) &&
         file_key(named) == file_key(own);
}

std::size_t Console::width() const { return width_of(out_); }

std::size_t Console::error_width() const { return width_of(err_); }

void Console::write(std::FILE* stream, std::string_view text) {
  if (status_shown_) {
    status_shown_ = false;
    std::fputs("\r\x1b[K", err_);
  }
  if (stream == err_) {
    std::fflush(out_);
  }
  if (std::fwrite(text.data(), 1, text.size(), stream) != text.size() && stream != err_) {
    fail_errno(errno, "cannot write to standard output");
  }
}

void Console::line(std::string_view text) { write(out_, printable(text) + '\n'); }

void Console::heading(std::string_view text) { write(out_, styled(out_, "1", printable(text)) + '\n'); }

void Console::field(std::string_view label, std::string_view value) {
  const std::string start = fmt::format("{:<13} ", printable(label));
  write(out_, start + wrap(printable(value), {width(), start.size(), 14}) + '\n');
}

void Console::table(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], printable(row[i]).size());
    }
  }
  for (const auto& row : rows) {
    std::string text;
    for (std::size_t i = 0; i < row.size(); ++i) {
      text += fmt::format("{:<{}}", printable(row[i]), widths[i] + 2);
    }
    text.erase(text.find_last_not_of(' ') + 1);
    &row == rows.data() ? heading(text) : line(text);
  }
}

void Console::raw(std::string_view text) { write(out_, text); }

void Console::binary(Bytes bytes) {
  if (is_terminal(out_)) {
    fail(ErrorKind::refused, "binary output would garble the terminal; redirect it to a file or a pipe");
  }
  write(out_, text_of(bytes));
}

void Console::emit(const Json& document) {
  emitted_ = true;
  if (array_open_) {
    array_open_ = false;
    write(out_, array_empty_ ? "]" : "\n  ]");
    write(out_, document.empty() ? "\n}\n" : "," + dump_json(document, 2).substr(1) + '\n');
    return;
  }
  write(out_, dump_document(document) + '\n');
}

void Console::begin_array(std::string_view key) {
  write(out_, fmt::format("{{\n  \"schema_version\": {},\n  \"{}\": [", json_schema_version, key));
  array_open_ = true;
}

void Console::array_item(std::string_view json_text) {
  write(out_, array_empty_ ? "\n    " : ",\n    ");
  write(out_, json_text);
  array_empty_ = false;
}

void Console::note(std::string_view text) { write(err_, printable(text) + '\n'); }

void Console::tagged(const char* tag, const char* colour, std::string_view text) {
  const std::size_t column = std::strlen("nvmeext:  ") + std::strlen(tag);
  std::size_t end = text.find(output_line_start);
  std::string shown = wrap(printable(text.substr(0, end)), {error_width(), column, 2});
  while (end != std::string_view::npos) {
    text.remove_prefix(end + output_line_start.size());
    end = text.find(output_line_start);
    shown += output_line_start;
    shown += wrap(printable(text.substr(0, end)), {error_width(), 4, 4});
  }
  write(err_, fmt::format("nvmeext: {} {}\n", styled(err_, colour, tag), shown));
}

void Console::warn(std::string_view text) { tagged("warning:", "1;33", text); }

void Console::status(std::string_view text) {
  if (is_terminal(err_)) {
    write(err_, fit_terminal(err_, printable(text)));
    status_shown_ = true;
  }
}

void Console::confirm(const std::string& action, bool yes) {
  if (yes) {
    return;
  }
  if (!is_terminal(in_)) {
    fail(ErrorKind::refused, "this would {}, and there is no terminal to ask on; add --yes to go ahead",
         action);
  }
  // The answer needs room on the last line too.
  const std::string question = fmt::format("This will {}. Go ahead? [y/N]", printable(action));
  write(err_, wrap(question, {error_width() - std::min<std::size_t>(error_width(), 4)}) + ' ');
  std::array<char, 64> answer{};
  if (std::fgets(answer.data(), answer.size(), in_) == nullptr) {
    const bool signalled = std::ferror(in_) != 0 && errno == EINTR;
    write(err_, "\n");
    if (signalled) {
      fail(ErrorKind::interrupted, "interrupted; nothing was changed");
    }
  }
  const std::string word = lower_case(trim(answer.data()));
  if (word != "y" && word != "yes") {
    fail(ErrorKind::refused, "the answer was not yes; nothing was changed");
  }
}

void Console::report(const Error& error) {
  if (json_ && !emitted_ && std::ferror(out_) == 0) {
    emit({{"error", error_json(error)}});
  }
  // Where results go to stderr, the document already says it.
  // A reader that has seen enough, such as head, needs no message either.
  if ((!json_ || out_ != err_) && (error.errno_value() != EPIPE || std::ferror(out_) == 0)) {
    tagged("error:", "1;31", error.what());
  }
}

void Console::flush() {
  write(out_, "");
  if (std::fflush(out_) != 0 || (out_ != err_ && std::ferror(out_) != 0)) {
    fail_errno(errno != 0 ? errno : EIO, "cannot write to standard output");
  }
}

}  // namespace nvmeext::cli
