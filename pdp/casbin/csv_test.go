package casbin

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func FuzzReadCSV(f *testing.F) {
	for _, seed := range []string{
		"p, alice, /a/:id, GET\ng, alice, admin\n",
		"# comment\n\n,,,\np;a;\"b;c\";d;;\r\n",
		`"p, ""a"", b, c";;`,
		"\uFEFFp\ta\t\tb",
		`p, "a, b, c`,
		`p, a, #b, c # d`,
		`p, r.sub == 'a', (, ""`,
		`"" ,"`,
	} {
		f.Add([]byte(seed))
	}
	model := policyfile.File{Path: "doc.conf", Text: []byte(`
		[request_definition]
		r = sub, obj, act
		[policy_definition]
		p = rule, obj, act
		[role_definition]
		g = _, _
		[policy_effect]
		e = subjectPriority(p.eft) || deny
		[matchers]
		m = eval(p.rule) && keyMatch2(r.obj, p.obj)`)}

	f.Fuzz(func(t *testing.T, raw []byte) {
		file, err := policyfile.Decode("doc.csv", raw)
		if err != nil {
			t.Skip("not text")
		}
		var mistakes policyfile.Errors
		records := readCSV(file, &mistakes)
		lines := strings.Split(string(file.Text), "\n")

		accounted := map[int]bool{}
		for _, mistake := range mistakes {
			accounted[mistake.Position.Line] = true
		}
		for _, r := range records {
			accounted[r.line] = true
			if r.kind == "p" {
				checkRoundTrip(t, r)
				checkAgainstEncodingCSV(t, lines[r.line-1], r)
			}
		}
		for i, line := range lines {
			if strings.HasPrefix(line, "p") && !accounted[i+1] {
				t.Errorf("line %d, %q: got nothing, want a record or a mistake", i+1, line)
			}
		}
		if _, err := Load([]policyfile.File{model, file}); err == nil && len(mistakes) > 0 {
			t.Errorf("got a policy, want the mistakes %v", mistakes)
		}
	})
}

// checkRoundTrip writes a record with every field in quotes, and reads it back.
func checkRoundTrip(t *testing.T, r record) {
	line := r.kind
	for _, field := range r.fields {
		line += `,"` + strings.ReplaceAll(field, `"`, `""`) + `"`
	}
	if got, err := splitLine(line); err != nil || !slices.Equal(got[1:], r.fields) {
		t.Errorf("%s: got %q and the error %v, want %q", line, got, err, r.fields)
	}
}

// checkAgainstEncodingCSV holds a line without padding to what Casbin's reader
// makes of it, spaces apart.
func checkAgainstEncodingCSV(t *testing.T, line string, r record) {
	reader := csv.NewReader(strings.NewReader(line))
	reader.TrimLeadingSpace = true
	want, err := reader.Read()
	trimmed := strings.TrimRightFunc(line, isBlank)
	if err != nil || !strings.HasPrefix(line, "p,") || strings.TrimRight(trimmed, ",;") != trimmed {
		return
	}
	for i := range want {
		want[i] = strings.TrimFunc(want[i], isBlank)
	}
	if !slices.Equal(r.fields, want[1:]) {
		t.Errorf("%s: got %q, want %q", line, r.fields, want[1:])
	}
}
