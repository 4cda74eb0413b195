# The site of `cargo xtask demo`. Its figures are made up.
providers:
  tds:
    url: ${DEMO_BACKEND}
    type: thredds
    sync_type: thredds
  maps:
    url: ${DEMO_BACKEND}/maps
    type: ows
    sync_type: ows
    gateway: {token_in_url: true, cors_origins: ['*']}

groups:
  - name: lab
    description: The climate lab

users:
  - username: ada
    password: demo-password-123
    email: ada@example.org
    group: lab
  - username: ben
    password: demo-password-123
    email: ben@example.org

resources:
  - {service: tds, resource: /private, type: directory, stewards: [{user: ada}]}
  - {service: tds, resource: /private/pr.csv, type: directory/file}

permissions:
  - {service: tds, permission: browse-match, group: anonymous}
  - {service: tds, resource: /public, type: directory, permission: browse, group: anonymous}
  - {service: tds, resource: /public, type: directory, permission: read, group: anonymous}
  - {service: tds, resource: /private, type: directory, permission: browse, group: lab}
  - {service: tds, resource: /private, type: directory, permission: read, group: lab}
  - {service: maps, permission: getcapabilities-match, group: anonymous}
  - {service: maps, resource: /rivers, type: layer, permission: getmap, group: anonymous}
  - {service: maps, resource: /wells, type: layer, permission: getmap, group: lab}
