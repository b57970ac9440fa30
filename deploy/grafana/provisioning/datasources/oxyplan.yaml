# InfluxQL with Basic authentication, which InfluxDB 1.x, 2.x and 3 all take.
# On 2.x and 3, the password is a token and the user is any name.
apiVersion: 1
datasources:
  - name: oxyplan
    uid: oxyplan-influx
    type: influxdb
    access: proxy
    editable: false
    url: $INFLUX_URL
    basicAuth: true
    basicAuthUser: $INFLUX_USER
    jsonData:
      version: InfluxQL
      dbName: $INFLUX_BUCKET
      httpMode: GET
    secureJsonData:
      basicAuthPassword: $INFLUX_PASSWORD
