#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "epifront/error.hpp"

namespace epifront {

/// A fault at a byte offset in the text of an expression.
class ExpressionError : public InputError {
 public:
  ExpressionError(std::size_t offset, const std::string& problem)
      : InputError(problem), offset_(offset) {}
  std::size_t offset() const { return offset_; }

 private:
  std::size_t offset_;
};

struct Token {
  enum class Kind { number, date, name, symbol, end };
  Kind kind = Kind::end;
  std::string_view text;
  std::size_t offset = 0;
  double value = 0;  ///< A number, or a date's days since 1970-01-01.
};

/// The tokens view `text`, and the last is of kind `end`. Throws ExpressionError.
std::vector<Token> tokenize(std::string_view text);

/// Whether `text` is one name: letters of any script, digits and underscores, not led by a digit.
bool is_name(std::string_view text);

}  // namespace epifront
