package policyfile_test

import (
	"fmt"
	"testing"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

func TestEveryWayToSaveAFileGivesTheSameText(t *testing.T) {
	const want = "a\né😀\n"
	for name, raw := range map[string]string{
		"UTF-8":              want,
		"a mark and CRLF":    "\uFEFFa\r\né😀\r\n",
		"CR":                 "a\ré😀\r",
		"UTF-16LE":           "\xff\xfea\x00\n\x00\xe9\x00\x3d\xd8\x00\xde\n\x00",
		"UTF-16LE, unmarked": "a\x00\n\x00\xe9\x00\x3d\xd8\x00\xde\n\x00",
		"UTF-16BE":           "\xfe\xff\x00a\x00\n\x00\xe9\xd8\x3d\xde\x00\x00\n",
	} {
		if file, err := policyfile.Decode("f", []byte(raw)); err != nil || string(file.Text) != want {
			t.Errorf("%s: got %q and error %v, want %q", name, file.Text, err, want)
		}
	}
}

func TestWhatIsNotTextIsRefusedWithItsPlace(t *testing.T) {
	for raw, want := range map[string]string{
		"ok\nJos\xe9":                  "f:2:4: the byte 0xE9 is not UTF-8; save the file as UTF-8",
		"ok\n\x00":                     "f:2:1: this is not text (it has a zero byte); save the file as UTF-8",
		"\xff\xfea\x00\x3d\xd8b\x00":   "f:1:2: the UTF-16 text is damaged here; save the file as UTF-8",
		"\xff\xfea\x00\n\x00b\x00\x63": "f:2:2: the UTF-16 text is damaged here; save the file as UTF-8",
	} {
		if _, err := policyfile.Decode("f", []byte(raw)); err == nil || err.Error() != want {
			t.Errorf("%q: got error %v, want %s", raw, err, want)
		}
	}
}

func ExampleErrors() {
	var mistakes policyfile.Errors
	mistakes.Add(policyfile.Position{File: "b.cedar", Line: 1}, "second")
	mistakes.Add(policyfile.Position{File: "a.cedar", Line: 12, Column: 3}, "first")
	fmt.Println(mistakes.Err())
	// Output:
	// a.cedar:12:3: first
	// b.cedar:1: second
}
