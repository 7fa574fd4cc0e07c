package pdp_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestAnEmptyFileIsRefusedOrWarnedOf(t *testing.T) {
	for name, loads := range map[string]bool{
		"a.cedarlinks.json": false, "a.cedarschema.json": false, "user.json": false, "entities.json": false, "page.conf": false,
		"a.cedar": true, "a.cedarschema": true, "a.zed": true, "relationships.txt": true, "page.csv": true,
	} {
		for _, text := range []string{"", " \r\n", "\uFEFF", "\xFF\xFE", "null"} {
			p, err := newFolder(t, office(permitNotes, files{name: text})).open()
			said := fmt.Sprint(err)
			if err == nil {
				said = fmt.Sprint(p.Warnings())
			}
			if want := loads && text != "null"; (err == nil) != want || !strings.Contains(said, name+":1") {
				t.Errorf("%s with %q: got %s and loaded = %v, want the file named and loaded = %v", name, text, said, err == nil, want)
			}
		}
	}
}
