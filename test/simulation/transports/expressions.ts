// Compiles DynamoDB's expressions to functions, once for each distinct text. A compiled function takes an item and the
// request, from which it reads the #names and :values. Only top-level attributes can be named, and a bare name is not
// checked against DynamoDB's reserved words.
import { add, compare, contains, difference, equal, membersOf, sizeOf, typeOf } from './attribute-values.js';
import { invalid, unsupported } from './refusal.js';

const COMPARISONS = new Map([
  ['=', equal],
  ['<>', (a, b) => !equal(a, b)],
  ['<', (a, b) => compare(a, b) < 0],
  ['<=', (a, b) => compare(a, b) <= 0],
  ['>', (a, b) => compare(a, b) > 0],
  ['>=', (a, b) => compare(a, b) >= 0],
]);

const beginsWith = (whole, start) => start.S !== undefined && (whole?.S?.startsWith(start.S) ?? false);

function lengthOf(value) {
  const measured = value && (value.S ?? value.B ?? value.L ?? membersOf(value) ?? (value.M && Object.keys(value.M)));
  return measured === undefined ? undefined : { N: String(measured.length) };
}

function checkSameSetType(current, operand) {
  if (!membersOf(operand) || (current && typeOf(current) !== typeOf(operand)))
    throw invalid('An operand in the update expression has an incorrect data type');
}

function added(current, operand) {
  if (operand.N !== undefined) return current ? add(current, operand) : operand;
  checkSameSetType(current, operand);
  return current ? { [typeOf(current)]: [...membersOf(current), ...difference(operand, current)] } : operand;
}

function deleted(current, operand) {
  checkSameSetType(current, operand);
  const rest = current ? difference(current, operand) : [];
  return rest.length > 0 ? { [typeOf(current)]: rest } : undefined;
}

/** A recursive descent parser. Each method consumes one rule of the grammar, and returns the function for it. */
class Parser {
  position = 0;

  constructor(text) {
    this.text = text;
    this.tokens = text.match(/[#:]?\w+|<>|<=|>=|\S/g) ?? [];
    if (/[.[]/.test(text)) throw unsupported(`the nested path in "${text}"`);
  }

  syntaxError() {
    return invalid(`Syntax error near token ${this.position} of "${this.text}"`);
  }

  accept(keyword) {
    const isNext = this.tokens[this.position]?.toUpperCase() === keyword;
    if (isNext) this.position++;
    return isNext;
  }

  expect(keyword) {
    if (!this.accept(keyword)) throw this.syntaxError();
  }

  take(pattern) {
    const token = this.tokens[this.position++];
    if (!pattern.test(token ?? '')) throw this.syntaxError();
    return token;
  }

  isAtEnd() {
    return this.position === this.tokens.length;
  }

  /** Parses a call of the function `name` with one rule for each argument. Returns undefined if something else is next. */
  call(name, ...rules) {
    if (this.tokens[this.position] !== name || this.tokens[this.position + 1] !== '(') return undefined;
    this.position += 2;
    return rules.map((rule, index) => {
      const argument = rule.call(this);
      this.expect(index === rules.length - 1 ? ')' : ',');
      return argument;
    });
  }

  list(rule) {
    const parsed = [rule.call(this)];
    while (this.accept(',')) parsed.push(rule.call(this));
    return parsed;
  }

  name() {
    const token = this.take(/^(#\w+|[A-Za-z]\w*)$/);
    return token[0] === '#' ? (request) => request.ExpressionAttributeNames[token] : () => token;
  }

  attribute() {
    const name = this.name();
    return (item, request) => item[name(request)];
  }

  value() {
    const token = this.take(/^:\w+$/);
    return (_, request) => request.ExpressionAttributeValues[token];
  }

  operand() {
    return this.tokens[this.position]?.[0] === ':' ? this.value() : this.attribute();
  }

  comparand() {
    const [measured] = this.call('size', this.attribute) ?? [];
    return measured ? (item, request) => lengthOf(measured(item, request)) : this.operand();
  }

  condition() {
    const left = this.conjunction();
    if (!this.accept('OR')) return left;
    const right = this.condition();
    return (item, request) => left(item, request) || right(item, request);
  }

  conjunction() {
    const left = this.negation();
    if (!this.accept('AND')) return left;
    const right = this.conjunction();
    return (item, request) => left(item, request) && right(item, request);
  }

  negation() {
    if (this.accept('NOT')) {
      const inner = this.negation();
      return (item, request) => !inner(item, request);
    }
    if (!this.accept('(')) return this.predicate() ?? this.comparison();
    const inner = this.condition();
    this.expect(')');
    return inner;
  }

  predicate() {
    const [present] = this.call('attribute_exists', this.attribute) ?? [];
    if (present) return (item, request) => present(item, request) !== undefined;
    const [absent] = this.call('attribute_not_exists', this.attribute) ?? [];
    if (absent) return (item, request) => absent(item, request) === undefined;
    const [text, start] = this.call('begins_with', this.attribute, this.value) ?? [];
    if (text) return (item, request) => beginsWith(text(item, request), start(item, request));
    const [whole, part] = this.call('contains', this.operand, this.operand) ?? [];
    return whole && ((item, request) => contains(whole(item, request), part(item, request)));
  }

  comparison() {
    const left = this.comparand();
    if (this.accept('BETWEEN')) {
      const low = this.comparand();
      this.expect('AND');
      const high = this.comparand();
      return (item, request) => {
        const value = left(item, request);
        return compare(value, low(item, request)) >= 0 && compare(value, high(item, request)) <= 0;
      };
    }
    if (this.accept('IN')) {
      this.expect('(');
      const choices = this.list(this.comparand);
      this.expect(')');
      return (item, request) => choices.some((choice) => equal(left(item, request), choice(item, request)));
    }
    const holds = COMPARISONS.get(this.take(/^[<=>]/));
    const right = this.comparand();
    return (item, request) => holds(left(item, request), right(item, request));
  }

  /** Returns the terms of a key condition, each as `{ name, operator, operands }`. */
  keyCondition() {
    const terms = [];
    do terms.push(...this.keyTerms());
    while (this.accept('AND'));
    return terms;
  }

  keyTerms() {
    if (this.accept('(')) {
      const terms = this.keyCondition();
      this.expect(')');
      return terms;
    }
    const [prefixed, start] = this.call('begins_with', this.name, this.value) ?? [];
    if (prefixed) return [{ name: prefixed, operator: 'begins_with', operands: [start] }];
    const name = this.name();
    const operator = this.take(/^(=|[<>]=?|BETWEEN)$/i).toUpperCase();
    const operands = [this.value()];
    if (operator === 'BETWEEN') {
      this.expect('AND');
      operands.push(this.value());
    }
    return [{ name, operator, operands }];
  }

  /** Returns the actions of an update, each as `{ name, result }`. A result of undefined removes the attribute. */
  update() {
    const rules = { SET: this.setAction, REMOVE: this.removeAction, ADD: this.addAction, DELETE: this.deleteAction };
    const clauses = new Map();
    do {
      const clause = this.take(/^(SET|REMOVE|ADD|DELETE)$/i).toUpperCase();
      if (clauses.has(clause)) throw invalid(`The ${clause} section can only be used once in "${this.text}"`);
      clauses.set(clause, this.list(rules[clause]));
    } while (!this.isAtEnd());
    return [...clauses.values()].flat();
  }

  setAction() {
    const name = this.name();
    this.expect('=');
    const left = this.setOperand();
    const sign = (this.accept('+') && 1) || (this.accept('-') && -1);
    if (!sign) return { name, result: left };
    const right = this.setOperand();
    return { name, result: (item, request) => add(left(item, request), right(item, request), sign) };
  }

  setOperand() {
    const [current, fallback] = this.call('if_not_exists', this.attribute, this.setOperand) ?? [];
    if (current) return (item, request) => current(item, request) ?? fallback(item, request);
    const operand = this.operand();
    return (item, request) => {
      const value = operand(item, request);
      if (!value) throw invalid(`"${this.text}" refers to an attribute that does not exist in the item`);
      return value;
    };
  }

  removeAction() {
    return { name: this.name(), result: () => undefined };
  }

  addAction() {
    return this.combiningAction(added);
  }

  deleteAction() {
    return this.combiningAction(deleted);
  }

  combiningAction(combine) {
    const [name, operand] = [this.name(), this.value()];
    return { name, result: (item, request) => combine(item[name(request)], operand(item, request)) };
  }

  projection() {
    const names = this.list(this.name);
    return (item, request) => {
      const projected = {};
      for (const nameIn of names) {
        const name = nameIn(request);
        if (item[name]) projected[name] = item[name];
      }
      return projected;
    };
  }
}

/** Returns a function that gives `{ compiled, placeholders }` for a text, or undefined for no text. */
function compiler(rule) {
  const cache = new Map();
  return (text) => {
    if (text === undefined) return undefined;
    let expression = cache.get(text);
    if (!expression) {
      const parser = new Parser(text);
      expression = { compiled: parser[rule](), placeholders: [...new Set(text.match(/[#:]\w+/g))] };
      if (!parser.isAtEnd()) throw parser.syntaxError();
      cache.set(text, expression);
    }
    return expression;
  };
}

const conditionFrom = compiler('condition');
const keyConditionFrom = compiler('keyCondition');
const updateFrom = compiler('update');
const projectionFrom = compiler('projection');

/** DynamoDB refuses a placeholder that is used but not defined, or defined but not used. */
function checkPlaceholders({ ExpressionAttributeNames: names, ExpressionAttributeValues: values }, expressions) {
  for (const expression of expressions) {
    if (!expression) continue;
    for (const token of expression.placeholders)
      if (!(token[0] === '#' ? names : values)?.[token]) throw invalid(`${token} is used but not defined`);
  }
  const checkUsed = (token) => {
    for (const expression of expressions) if (expression?.placeholders.includes(token)) return;
    throw invalid(`${token} is defined but not used`);
  };
  for (const token in names) checkUsed(token);
  for (const token in values) {
    checkUsed(token);
    const value = values[token];
    // Measuring a value is what finds an empty set in it.
    if (value.S === undefined && value.N === undefined) sizeOf(value);
  }
}

/** Returns the compiled expressions of a request. `condition` is a write's condition or a read's filter. */
export function expressionsOf(request) {
  const condition = conditionFrom(request.ConditionExpression ?? request.FilterExpression);
  const keyTerms = keyConditionFrom(request.KeyConditionExpression);
  const actions = updateFrom(request.UpdateExpression);
  const project = projectionFrom(request.ProjectionExpression);
  checkPlaceholders(request, [condition, keyTerms, actions, project]);
  return {
    condition: condition?.compiled,
    keyTerms: keyTerms?.compiled,
    actions: actions?.compiled,
    project: project?.compiled,
  };
}
