package demologin

import (
	"fmt"
	"net/url"
	"strings"
)

// Character is one of the Todo scenario's sample users.
type Character struct {
	Name     string // lower case, as in "rick"
	Subject  string // the scenario's PID, and the token's sub
	FullName string
	Email    string
	Picture  string
	Roles    []string
}

// Characters returns the five sample users, the most powerful first.
func Characters() []Character {
	return []Character{
		character("Rick Sanchez", "the-citadel.com", "CiRmZDA2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs", "admin", "evil_genius"),
		character("Morty Smith", "the-citadel.com", "CiRmZDE2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs", "editor"),
		character("Summer Smith", "the-smiths.com", "CiRmZDI2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs", "editor"),
		character("Beth Smith", "the-smiths.com", "CiRmZDM2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs", "viewer"),
		character("Jerry Smith", "the-smiths.com", "CiRmZDQ2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs", "viewer"),
	}
}

func character(fullName, domain, subject string, roles ...string) Character {
	name, _, _ := strings.Cut(strings.ToLower(fullName), " ")
	return Character{
		Name:     name,
		Subject:  subject,
		FullName: fullName,
		Email:    name + "@" + domain,
		Picture:  "https://www.topaz.sh/assets/templates/citadel/img/" + url.PathEscape(fullName) + ".jpg",
		Roles:    roles,
	}
}

func findCharacter(name string) (Character, error) {
	var names []string
	for _, c := range Characters() {
		if strings.EqualFold(c.Name, strings.TrimSpace(name)) {
			return c, nil
		}
		names = append(names, c.Name)
	}
	return Character{}, fmt.Errorf("there is no demo user %q: choose one of %s", name, strings.Join(names, ", "))
}

func (c Character) claims() map[string]any {
	return map[string]any{"sub": c.Subject, "name": c.FullName, "email": c.Email, "picture": c.Picture, "roles": c.Roles}
}
