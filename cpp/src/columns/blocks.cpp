#include "columns/blocks.hpp"

#include "base/text.hpp"

namespace normsol {
namespace {

enum class Request : std::uint8_t { first_sum, sum, doubt, support };

class Writer {
 public:
  Writer() = default;
  explicit Writer(Request kind) { *this << static_cast<double>(kind); }

  Writer& operator<<(double number) {
    numbers_.push_back(number);
    return *this;
  }
  Writer& operator<<(const Vector& v) {
    numbers_.insert(numbers_.end(), v.begin(), v.end());
    return *this;
  }
  Writer& operator<<(const LowerTriangle& matrix) {
    for (Index j = 0; j < matrix.order; ++j) *this << Vector(matrix.view().col(j).tail(matrix.order - j));
    return *this;
  }
  [[nodiscard]] Vector message() const { return Vector::Map(numbers_.data(), length(numbers_)); }

 private:
  std::vector<double> numbers_;
};

class Reader {
 public:
  Reader(Vector message, Index rows) : message_(std::move(message)), rows_(rows) {}

  Vector take(Index count) {
    if (count > message_.size() - next_) refuse("a message between blocks does not fit A's ", rows_, " rows");
    next_ += count;
    return message_.segment(next_ - count, count);
  }
  Reader& operator>>(double& number) {
    number = take(1)[0];
    return *this;
  }
  Reader& operator>>(Vector& v) {
    v = take(rows_);
    return *this;
  }
  Vector triangle() { return take(rows_ * (rows_ + 1) / 2); }
  [[nodiscard]] bool has_more() const { return next_ < message_.size(); }

 private:
  Vector message_;
  Index rows_, next_ = 0;
};

}  // namespace

BlockColumns::BlockColumns(Index rows, Curve curve, const Exchange& exchange, Workers& workers)
    : exchange_(exchange), normal_(workers) {
  shape_ = {rows, 0, 0, curve};
  require_memory(4 * sizeof(double) * square(static_cast<double>(rows)), "the normal matrix with its factor");
  matrix_.resize(rows, rows);
}

void BlockColumns::keep_normal(const Vector& packed) {
  const Index m = shape_.rows;
  for (Index j = 0, next = 0; j < m; next += m - j++)
    matrix_.col(j).tail(m - j) = packed.segment(next, m - j);
  normal_.hold({matrix_.data(), m, m});
}

void BlockColumns::sum(const Vector& u, const Vector& du, bool /*with_units*/, Position& at) {
  Writer request(shape_.count == 0 ? Request::first_sum : Request::sum);
  Reader reply(exchange_((request << u << (du.size() > 0 ? du : Vector::Zero(u.size()))).message()),
               shape_.rows);
  reply >> shape_.count >> shape_.entries >> at.objective >> at.curvature >> at.free;
  reply >> at.Ax >> at.terms >> at.row_size;
  if (du.size() == 0) at.curvature = kNaN;
  keep_normal(reply.triangle());
}

double BlockColumns::count_doubtful(const Vector& u, const Doubt& doubt) {
  Writer request(Request::doubt);
  request << u << doubt.step << doubt.leniency << doubt.blur << doubt.reach << doubt.tol << doubt.hidden;
  return Reader(exchange_(request.message()), shape_.rows).take(1)[0];
}

Support BlockColumns::find_support(const Vector& ray, double slight) {
  Writer request(Request::support);
  Reader reply(exchange_((request << ray << slight).message()), shape_.rows);
  Support support;
  reply >> support.value >> support.terms >> support.leak >> support.pull;
  keep_normal(reply.triangle());
  return support;
}

Block::Block(const MatrixView& A, const Variables& variables) : A_(A), variables_(variables) {
  variables.require_length(A.cols);
}

StoredColumns Block::columns(bool checked) {
  variables_.checked = checked;
  return {A_, variables_, workers_};
}

Vector Block::answer(const Vector& request) {
  Reader in(request, A_.rows());
  Writer out;
  double code = 0;
  Vector u;
  in >> code >> u;
  const auto is = [&](Request kind) { return code == static_cast<double>(kind); };
  StoredColumns own = columns(!is(Request::first_sum));
  if (is(Request::doubt)) {
    Doubt doubt;
    in >> doubt.step >> doubt.leniency >> doubt.blur >> doubt.reach >> doubt.tol;
    if (in.has_more()) in >> doubt.hidden;
    return (out << own.count_doubtful(u, doubt)).message();
  }
  if (is(Request::support)) {
    const Support support = own.find_support(u, in.take(1)[0]);
    out << support.value << support.terms << support.leak << support.pull;
  } else {
    Position at;
    own.sum(u, in.take(A_.rows()), true, at);
    if (is(Request::first_sum) && !at.row_size.allFinite()) A_.require_finite();
    out << own.shape().count << own.shape().entries << at.objective << at.curvature << at.free;
    out << at.Ax << at.terms << at.row_size;
  }
  return (out << own.assemble()).message();
}

void Block::write(const Vector& u, double* x, double* z) {
  if (u.size() != A_.rows()) refuse("u has ", u.size(), " entries, but A has ", A_.rows(), " rows");
  StoredColumns own = columns(true);
  own.set_output({x, z});
  own.write(u);
}

}  // namespace normsol
