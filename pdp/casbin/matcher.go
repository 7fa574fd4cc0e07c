package casbin

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/casbin/casbin/v2/util"
	"github.com/casbin/govaluate"
)

// An expression is a checked matcher.
type expression struct {
	text string
	// tokens have stand-ins for functions.
	tokens  tokens
	program *govaluate.EvaluableExpression
	// patterns lists the row fields that builtins take as patterns.
	patterns []patternUse
	callerUses
}

type patternUse struct {
	function string
	column   int
	// unless lists the tests beside the call that may keep a row from it, as
	// in p.obj == "*" || regexMatch(r.obj, p.obj).
	unless []fieldTest
}

type fieldTest struct {
	column int
	text   string
}

// compile finds the mistakes that Casbin would report only at a request.
func (m *model) compile(text string) (e expression, err error) {
	defer recoverAs(&err)

	if err := checkDepth(text); err != nil {
		return e, err
	}
	functions := m.functions()
	standIns := map[string]govaluate.ExpressionFunction{}
	for name := range functions {
		standIns[name] = standIn(name)
	}
	examined, err := govaluate.NewEvaluableExpressionWithFunctions(text, standIns)
	if err != nil {
		return e, errors.New(dotted(strings.TrimSpace(err.Error())))
	}
	e = expression{text: text, tokens: examined.Tokens()}
	if err := m.checkVariables(e.tokens); err != nil {
		return e, err
	}
	if slices.ContainsFunc(e.tokens.comparisons(), func(sides [2]tokens) bool {
		return len(sides[0]) == 1 && sides[0][0].Kind == govaluate.TIME
	}) {
		return e, errors.New("a date in quotes becomes a number in Casbin, and equals no text; keep it in a field of a row")
	}
	m.noteTypes(e.tokens)
	for _, condition := range e.tokens.conditions() {
		for _, c := range condition.calls() {
			if err := m.checkCall(c); err != nil {
				return e, err
			}
			if _, isBuiltin := builtins[c.name]; isBuiltin && m.column(c.args[1].variable()) >= 0 {
				e.patterns = append(e.patterns, patternUse{c.name, m.column(c.args[1].variable()), m.fieldTests(condition)})
			}
		}
		if err := m.tryOut(condition); err != nil {
			return e, err
		}
	}
	var program tokens
	program, e.callerUses = m.placeCaller(e.tokens)
	for i, token := range program {
		if token.Kind == govaluate.FUNCTION {
			program[i].Value = functions[functionName(token)]
		}
	}
	e.program, err = govaluate.NewEvaluableExpressionFromTokens(program)
	return e, err
}

func (m *model) checkVariables(t tokens) error {
	depth := 0
	for _, token := range t {
		switch token.Kind {
		case govaluate.CLAUSE:
			depth++
		case govaluate.CLAUSE_CLOSE:
			depth--
			if depth < 0 {
				return errors.New("a parenthesis is closed before it is opened")
			}
		case govaluate.VARIABLE:
			if name := token.Value.(string); m.field(name) < 0 && m.column(name) < 0 {
				return fmt.Errorf("%s is not a field of the request or policy definition", dotted(name))
			}
		case govaluate.ACCESSOR:
			if path := token.Value.([]string); !m.fromContext(path[0]) {
				return fmt.Errorf("%s cannot be read: only a request field that comes from the context has members",
					dotted(strings.Join(path, ".")))
			}
		}
	}
	return nil
}

func (m *model) checkCall(c call) error {
	if c.name == "eval" {
		if len(c.args) != 1 || m.column(c.args[0].variable()) < 0 {
			return errors.New("eval takes one field of the row, such as p.rule")
		}
		return nil
	}
	b, isBuiltin := builtins[c.name]
	arity := b.arity
	if !isBuiltin {
		arity = m.roles[c.name].arity
	}
	if len(c.args) != arity {
		return fmt.Errorf("%s takes %d arguments, not %d", c.name, arity, len(c.args))
	}
	if b.remembers && c.args[1].reads(func(variable string) bool { return m.field(variable) >= 0 }) {
		return fmt.Errorf("the pattern of %s cannot come from the request: Casbin would keep every one in memory", c.name)
	}
	if pattern, isLiteral := c.args[1].literal(); isLiteral && isBuiltin {
		return m.preparePattern(c.name, pattern)
	}
	return nil
}

func (m *model) fieldTests(condition tokens) []fieldTest {
	var tests []fieldTest
	for _, sides := range condition.comparisons() {
		if text, isLiteral := sides[1].literal(); isLiteral && m.column(sides[0].variable()) >= 0 {
			tests = append(tests, fieldTest{m.column(sides[0].variable()), text})
		}
	}
	return tests
}

// tryOut runs a condition on sample text, to find an operator of the wrong
// type. It passes over one that reads the context, whose types are unknown.
func (m *model) tryOut(condition tokens) error {
	if condition.reads(m.fromContext) {
		return nil
	}
	trial, err := govaluate.NewEvaluableExpressionFromTokens(slices.Clone(condition))
	if err != nil {
		return err
	}
	result, err := trial.Eval(sampleText{})
	if err != nil {
		return err
	}
	_, err = holds(result)
	return err
}

type sampleText struct{}

func (sampleText) Get(string) (any, error) { return "text", nil }

func holds(result any) (bool, error) {
	switch result := result.(type) {
	case bool:
		return result, nil
	case float64:
		return result != 0, nil
	}
	return false, errors.New("a condition is neither true nor false")
}

var (
	quotedText = regexp.MustCompile(`["'][^"']*["']`)
	evalCall   = regexp.MustCompile(`\beval\s*\(\s*([^()\s]*)\s*\)`)
)

// checkLiterals refuses text in quotes that Casbin has changed. Its rewriting
// does not stop at quotes, and so garbles "/p.html", "[a-z]" and "é".
func checkLiterals(written, rewritten string) error {
	kept := quotedText.FindAllString(rewritten, -1)
	for i, literal := range quotedText.FindAllString(written, -1) {
		if i >= len(kept) || kept[i] != literal {
			return fmt.Errorf("the text %s is garbled by Casbin; keep it in a field of a row", literal)
		}
	}
	return nil
}

// matcherFor returns the matcher with a row's rules in place of eval, so that
// none is parsed at a request. It adds to compiled, which is keyed by text.
func (m *model) matcherFor(fields []string, compiled map[string]*expression) (*expression, error) {
	if !strings.Contains(m.matcher.text, "eval") {
		return &m.matcher, nil
	}
	var err error
	text := evalCall.ReplaceAllStringFunc(m.matcher.text, func(use string) string {
		column := m.column(evalCall.FindStringSubmatch(use)[1])
		if column < 0 {
			return use
		}
		rule := util.EscapeAssertion(fields[column])
		if mistake := m.checkRule(fields[column], rule); mistake != nil {
			err = fmt.Errorf("the rule %.200q: %w", fields[column], mistake)
		}
		return "(" + rule + ")"
	})
	if err != nil || compiled[text] != nil {
		return compiled[text], err
	}
	e, err := m.compile(text)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(e.tokens.calls(), func(c call) bool { return c.name == "eval" }) {
		return nil, errors.New("a rule cannot call eval")
	}
	compiled[text] = &e
	return &e, nil
}

// checkRule makes sure that a rule is an expression by itself.
func (m *model) checkRule(written, rule string) error {
	if err := checkLiterals(written, rule); err != nil {
		return err
	}
	_, err := m.compile(rule)
	return err
}
