#pragma once

#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace epifront {

/// A report as a tree of plain values. Keys keep their order, and what is not finite becomes null.
///
///     Json report = Json::object().set("r0", 2.5).set("names", names);
///     report.set("levels", Json::array().push(level));
class Json {
 public:
  using Array = std::vector<Json>;
  using Object = std::vector<std::pair<std::string, Json>>;
  using Value =
      std::variant<std::monostate, bool, std::int64_t, double, std::string, Array, Object>;

  Json();
  Json(bool flag);
  Json(std::int64_t integer);
  Json(double number);
  Json(std::string text);
  Json(const char* text);
  template <std::integral Integer>
  Json(Integer integer) : Json(static_cast<std::int64_t>(integer)) {}
  template <class Item>
  Json(const std::optional<Item>& item) : Json(item ? Json(*item) : Json()) {}
  template <class Item>
  Json(const std::vector<Item>& items) : Json(array()) {
    for (const auto& item : items) push(item);
  }
  /// Named items become an object.
  template <class Item>
  Json(const std::vector<std::pair<std::string, Item>>& items) : Json(object()) {
    for (const auto& [name, item] : items) set(name, item);
  }

  // Out of line, so that the many files that build reports compile quickly.
  Json(const Json& other);
  Json(Json&& other) noexcept;
  Json& operator=(const Json& other);
  Json& operator=(Json&& other) noexcept;
  ~Json();

  static Json array();
  static Json object();

  /// Adds a new key to an object.
  Json& set(std::string key, Json item);
  /// Adds an item to an array.
  Json& push(Json item);

  const Value& value() const { return value_; }
  /// Indented text, with every digit of each number.
  std::string dump() const;

 private:
  Value value_;
};

}  // namespace epifront
