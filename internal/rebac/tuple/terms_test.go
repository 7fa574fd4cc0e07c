package tuple

import "testing"

func TestTermsHaveOneSpelling(t *testing.T) {
	for written, want := range map[string]string{
		`[c:{}]`:       `[c]`,
		`[expiration]`: `[expiration]`,
		`[expiration:{"a":1}][expiration:2030-01-01T00:00:00Z]`:     `[expiration:{"a":1}][expiration:2030-01-01T00:00:00Z]`,
		`[a/c:{ "z": "\u0041] // \t", "a": 9007199254740993}] // x`: `[a/c:{"a":9007199254740993,"z":"A] // \t"}]`,
		`[expiration:2030-01-01T02:00:00.500+02:00]`:                `[expiration:2030-01-01T00:00:00.5Z]`,
	} {
		got, err := ParseStored("doc:d#viewer@user:a" + written)
		if again, _ := ParseStored(got.String()); err != nil || got.Terms.String() != want || again != got {
			t.Errorf("%s: got %s, then %s, and the error %v, want %s", written, got, again, err, want)
		}
	}
}
